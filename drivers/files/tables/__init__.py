"""Reads signals from tables: text, workbooks and serial logs."""
