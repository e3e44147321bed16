"""The sections of scripts/benchmark.py. Each prints tables for docs/benchmarks.md."""
