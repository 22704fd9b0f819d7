"""Compiled twins of the hot steps, named like those in `refimpl.rjd` and `refimpl.ascent`."""
