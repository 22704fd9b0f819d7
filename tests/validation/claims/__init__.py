"""Tests of `validation.claims`."""
