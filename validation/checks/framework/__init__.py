"""What a check is, what it tests, and how it is run."""
