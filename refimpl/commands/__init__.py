"""The commands of `python -m refimpl`: `solve`, `inspect` and `convert`.

Each has a module with its `HELP`, `add_options` and `run`. `reading` has the options that they
share with the commands of `validation`, and `design_output` has the file that `solve` writes.
"""
