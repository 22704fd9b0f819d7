"""Compiled twins of the hot steps, named like the functions in `refimpl.solvers`."""
