"""Metrics, choosing a point, and confidence intervals."""
