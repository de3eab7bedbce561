"""Finds R peaks in an ECG."""
