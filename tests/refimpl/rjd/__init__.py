"""Tests of `refimpl.rjd`."""
