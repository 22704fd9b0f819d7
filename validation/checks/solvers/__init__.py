"""Checks of whole solvers: that they ascend, where they stop, and that back ends agree."""
