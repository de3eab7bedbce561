"""Saves what can be read of a damaged recording, without asking SQLite to open it."""
