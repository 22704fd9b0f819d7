"""Tests of `validation.report`."""
