"""Reading the tables and histories that users bring."""
