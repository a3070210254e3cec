"""Benchmarks. Each compares two things in the same run, so that their ratio carries over."""
