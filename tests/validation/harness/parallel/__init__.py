"""Tests of `validation.harness.parallel`."""
