"""Estimators, calibration, fitting and scoring."""
