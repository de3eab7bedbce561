"""Thin pykka shells, their supervisor and the wiring."""
