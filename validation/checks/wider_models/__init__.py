"""Checks of the models that go beyond the manuscript."""
