"""Tests of `refimpl.files.contents`."""
