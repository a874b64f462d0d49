"""What analysis, figures and the commands all need of a front: its geometry, and it as text."""
