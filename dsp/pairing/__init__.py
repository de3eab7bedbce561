"""Pairs each R peak with its pulse, and accepts or rejects the beat."""
