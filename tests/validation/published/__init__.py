"""Tests of `validation.published`."""
