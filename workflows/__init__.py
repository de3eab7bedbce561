"""Whole jobs, shared by the commands, the viewer and the Python interface.

Nothing here knows of a terminal. A job reports through `feedback`.
"""
