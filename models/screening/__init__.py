"""Screening for raised blood pressure from the PPG alone."""
