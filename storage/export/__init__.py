"""Writes what a recording holds in the formats that other programs read."""
