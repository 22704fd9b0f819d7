"""Tests of `refimpl.model`."""
