"""Tests of `validation.harness.hosts`."""
