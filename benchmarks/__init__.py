"""Measurements of cost, gap, time and memory. Run `python -m benchmarks --help` in the checkout."""
