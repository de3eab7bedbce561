"""Estimates pressure from beats and cuff readings."""
