"""The algorithms, in readable NumPy."""
