"""Tests of the public functions, as a user of `refimpl` calls them in Python."""
