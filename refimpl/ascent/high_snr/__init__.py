"""Ascending at high SNR, where the plain ascent would need very many steps."""
