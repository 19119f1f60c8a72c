"""The rules. Each file holds a check, its messages and its explanation."""
