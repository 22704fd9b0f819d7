"""The commands of `python -m refimpl`, and the options of all that read channels."""
