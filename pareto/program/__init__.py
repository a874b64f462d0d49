"""The stochastic program, and the two forms that are derived from it.

See docs/contributing/architecture.md.
"""
