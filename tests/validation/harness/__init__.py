"""Tests of `validation.harness`."""
