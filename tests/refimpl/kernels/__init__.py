"""Tests of `refimpl.kernels`."""
