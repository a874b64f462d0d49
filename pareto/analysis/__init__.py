"""Metrics, choosing a point, and validation out of sample."""
