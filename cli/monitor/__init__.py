"""The live screen. docs/recording.md is the manual."""
