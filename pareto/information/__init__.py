"""The value of the stochastic solution, and of perfect information.

See docs/how-to/value-of-information.md. A loss is a cost, or a profit negated.
"""
