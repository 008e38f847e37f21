"""The SQLite database of a state folder."""
