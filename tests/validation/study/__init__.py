"""Tests of `validation.study`."""
