"""Listing what a file holds, and drafting a layout for it."""
