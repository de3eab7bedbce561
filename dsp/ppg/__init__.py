"""Finds and measures the pulses in a PPG."""
