"""Clients of a recorder: subscribing, copying and sending commands."""
