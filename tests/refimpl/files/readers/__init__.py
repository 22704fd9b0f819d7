"""Tests of `refimpl.files.readers`."""
