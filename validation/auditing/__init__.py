"""The audit of a design that was made elsewhere."""
