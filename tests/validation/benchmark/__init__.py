"""Tests of `validation.benchmark`."""
