"""The search over which data streams a design serves."""
