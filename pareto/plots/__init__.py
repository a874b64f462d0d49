"""Figures of fronts. Nothing here solves."""
