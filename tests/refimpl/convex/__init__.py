"""Tests of `refimpl.convex`."""
