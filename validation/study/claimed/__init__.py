"""Judging the curves that someone else has published, and reporting the verdicts.

`validation.published` judges one published number. Here that is done for every point of a figure.
"""
