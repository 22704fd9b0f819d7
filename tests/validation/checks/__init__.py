"""Tests of `validation.checks`."""
