"""Named problems: their definitions, their cases on disk, and loading them."""
