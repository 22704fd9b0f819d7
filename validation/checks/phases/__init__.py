"""Checks of the methods and bounds for P5, the problem of choosing the IRS phases."""
