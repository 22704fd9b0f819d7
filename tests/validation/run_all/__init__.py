"""Tests of `validation.run_all`."""
