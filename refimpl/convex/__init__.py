"""Convex formulations and certificates. Only `precoder` and `sdr` import CVXPY."""
