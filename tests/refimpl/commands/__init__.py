"""Tests of `refimpl.commands`."""
