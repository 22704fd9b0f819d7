"""Exporting a study's channels, and reading back the designs that were made elsewhere."""
