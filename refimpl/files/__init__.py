"""Channels and designs as .npz and .mat files, and settings as TOML."""
