"""Tests of `refimpl.files.layouts`."""
