"""Channels and designs in files, settings in TOML, and the checkpoint.

docs/files.md says what a file may hold. This is how `load_channels` gets from a path to a list of
`Channels`. The steps are those of `read_channels`, in `load.py`.

1. The layout file, if there is one, becomes a `Layout` (`layouts/layout.py`). It has a table for
   each of the user's arrays, with the array's name, axes and conjugation.
2. The path becomes a list of files: the one file, or those of a folder, which each hold one draw
   (`formats/folders.py`).
3. Each file is opened by its content, as NumPy's, MATLAB's or HDF5 (`formats/source.py`). From here
   on, every kind is the same thing: named variables that load on demand.
4. A reader is chosen (`readers/choice.py`). `NativeReader` is for files with our own names and
   axes, and infers whether they hold one draw or many. `LayoutReader` follows the layout's tables.
   Both give the links D, G and S, or D and the cascaded link, with our axes and the draws first.
5. The parameters, such as powers, weights and CSI error, are read from the file, unless the layout
   or the caller overrides them (`contents/parameters.py`).
6. The parameters are fitted to the links' sizes, and each draw becomes a `Channels`
   (`build_draws.py`).
7. What loads but looks wrong gets a warning: links that are all real
   (`contents/suspect_arrays.py`), or an implausible SNR (`units.py`).

What could be read in two ways gets an error or a warning, which says how to settle it.

`load_designs.py` takes steps 1 to 4 for W and theta, whose sizes the channels give. The rest of the
package:

- `save.py` writes channels and designs, and `exported.py` writes channels in a user's layout.
- `inspection/` drafts a layout file from the shapes in a file, for the command `inspect`.
- `toml.py` reads TOML, and `settings.py` makes a scenario from it.
- `storage/` has the checkpoint, and the rule on which files a command may replace.
"""
