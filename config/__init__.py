"""Typed settings, their defaults and their TOML form."""
