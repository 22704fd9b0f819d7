"""Judging the curves that someone else has published."""
