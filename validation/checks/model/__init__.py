"""Checks of the channel model, of the rates, and of the intervals around their means."""
