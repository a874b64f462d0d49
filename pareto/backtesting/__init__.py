"""How policies would have fared, period after period."""
