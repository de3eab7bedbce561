"""Fits the two networks of the QRS detector: `python -m benchmarks.fit_qrs`."""
