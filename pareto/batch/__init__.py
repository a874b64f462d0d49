"""Many fronts at once: comparisons and studies."""
