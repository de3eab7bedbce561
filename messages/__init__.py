"""Frozen, typed messages and values, with units in their names."""
