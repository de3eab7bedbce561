"""Hypertension screening on PPG files."""
