"""Layouts, which say what the arrays in a user's file mean, and reading and writing by them.

A layout file has a table for each array, such as [direct] or [W]. docs/files.md describes it.

| Module | Does |
|---|---|
| `layout`, `tables` | Read a layout file, and one table of it |
| `axes` | Reads the notation for axes, such as "K (L Mb) draws" |
| `fitting` | Works out the network's sizes from the arrays' shapes |
| `rearranging` | Moves one array between the user's axes and ours |
| `read_arrays`, `write_arrays` | Add units, gains and conjugation to that, in each direction |
| `covariances` | Turns precoders into W W^H, and back |
"""
