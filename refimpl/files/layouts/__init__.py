"""Layouts, which say what the arrays in a file mean, and reading and writing by them."""
