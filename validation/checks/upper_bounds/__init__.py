"""Checks of the proved upper bound on the rate of every design, which we call the ceiling."""
