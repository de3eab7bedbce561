"""Fitting estimators. Nothing here is imported to make a reading."""
