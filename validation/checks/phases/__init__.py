"""Checks on the solvers of P5, the phase step, and on the bounds that certify them.

The cross-check of ASO against the semidefinite relaxation is in cross_checks/aso_against_sdr.py,
which also introduces the two methods.
"""
