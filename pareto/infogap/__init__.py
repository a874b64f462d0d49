"""Robustness and opportunity under information-gap uncertainty."""
