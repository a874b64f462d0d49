"""Reading users' tables; saving and loading results."""
