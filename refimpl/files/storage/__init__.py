"""Keeping results safe: the checkpoint, and the rule on which files we may replace."""
