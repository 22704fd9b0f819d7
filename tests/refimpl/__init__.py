"""Tests of the package `refimpl`."""
