"""Oscillometry on a file of cuff pressure."""
