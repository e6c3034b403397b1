"""Simulated scenes with known clouds, for the demo, the tests and the benchmarks. None of it is measured data."""
