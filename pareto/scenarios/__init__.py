"""Sampling and reduction of scenarios."""
