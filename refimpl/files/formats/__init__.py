"""Reading variables from each kind of file, whatever they mean.

`source.open_variables` recognises a file by its first bytes, and hands it to `npz`, `mat5` or
`hdf5`. All three return the same thing, the `Variables` of `variables.py`. `folders` extends that
to data in several files, and `shapes` restores the shapes that MATLAB blurs.
"""
