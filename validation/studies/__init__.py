"""Sweeps over schemes: their files, execution, statistics and figures."""
