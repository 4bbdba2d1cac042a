"""Generators, benchmarks, ablations, plots and the fuzzer."""
