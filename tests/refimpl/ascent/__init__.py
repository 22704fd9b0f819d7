"""Tests of `refimpl.ascent`."""
