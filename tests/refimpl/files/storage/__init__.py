"""Tests of `refimpl.files.storage`."""
