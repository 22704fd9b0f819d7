"""Tests of `refimpl.files.formats`."""
