"""Tests of the package `validation`."""
