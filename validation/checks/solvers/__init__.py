"""Checks of whole solvers: that they ascend, where they stop, and that the back ends agree.

There are two solvers. RJD is the manuscript's Algorithm 3, corrected, and the accelerated solver
is our own. Each has two back ends: the reference in NumPy, and compiled kernels.

measurements.py holds what many of these checks measure. user_solver/ examines a user's own solver.
"""
