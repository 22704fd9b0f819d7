"""Tests of `refimpl.files.inspection`."""
