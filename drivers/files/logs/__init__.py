"""Reads short tables of timed entries: cuff readings and diaries."""
