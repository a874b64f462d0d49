"""From a relaxed solution to feasible ones. Nothing here proves a bound."""
