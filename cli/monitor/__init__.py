"""The live screen. docs/monitor.md is the manual."""
