"""A reader for each known layout of lab software. `formats.py` chooses one by its signature."""
