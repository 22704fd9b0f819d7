"""Tests of `refimpl.files`."""
