"""Scripts that reproduce each paper, and benchmarks."""
