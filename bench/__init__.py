"""Benchmarks: each figure beside its peer or its limit, from the same run."""
