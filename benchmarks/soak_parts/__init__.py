"""The parts of `benchmarks.soak`: its plan, its recorder, and its checks."""
