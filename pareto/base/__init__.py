"""What every layer shares: labels, checked parameters and plain text."""
