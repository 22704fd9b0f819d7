"""Opening a file of any supported kind, and finding our variables in it."""

import os
import warnings
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

from refimpl import arguments
from refimpl.arguments import InputError, InputWarning
from refimpl.files.formats.advice import USE_A_LAYOUT
from refimpl.files.formats.npz import npy_variables, npz_variables
from refimpl.files.formats.other_formats import other_format
from refimpl.files.formats.variables import Array, OpenFile, Variables, listing
from refimpl.files.formats.versions import FIRST_VERSION, FORMAT_VERSION

PathLike = str | os.PathLike[str]

# The bytes by which each kind of file is known.
ZIP_SIGNATURE = b"PK"
_NPY_SIGNATURE = b"\x93NUMPY"
_HDF5_SIGNATURE = b"\x89HDF"
_HDF5_STARTS = (0, 512, 1024, 2048, 4096)  # A header, such as MATLAB's, may come before it.
_OPENING_BYTES = _HDF5_STARTS[-1] + len(_HDF5_SIGNATURE)
# A .mat file's header ends with its version, and with two letters that show the byte order.
_MAT_MARK = slice(124, 128)
_MAT5_MARKS = (b"\x00\x01IM", b"\x01\x00MI")
_MAT73_MARK = b"\x00\x02IM"


@contextmanager
def open_variables(path: PathLike) -> Iterator[OpenFile]:
    """Open a file by its content, whatever its suffix. Errors inside the block name the file."""
    try:
        with ExitStack() as stack:
            opened = _open(Path(path), stack)
            if not opened.variables:
                raise InputError("the file holds no variables")
            yield opened
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (FileNotFoundError, IsADirectoryError, PermissionError) as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except (Warning, MemoryError):
        raise
    except Exception as error:  # The libraries raise many kinds of error on damaged bytes.
        cause = f"{type(error).__name__}: {error}"
        raise InputError(f"{path}: the file is truncated or damaged ({cause})") from error


def _open(path: Path, stack: ExitStack) -> OpenFile:
    """List a file's variables. They can be loaded until the `stack` closes the file."""
    stream = stack.enter_context(path.open("rb"))
    opening = stream.read(_OPENING_BYTES)
    stream.seek(0)

    if opening.startswith(ZIP_SIGNATURE):
        archive = stack.enter_context(zipfile.ZipFile(stream))
        return OpenFile(npz_variables(path, archive), matlab=False)

    if opening.startswith(_NPY_SIGNATURE):
        return OpenFile(npy_variables(path, path.stem, lambda: path.open("rb")), matlab=False)

    if any(opening.startswith(_HDF5_SIGNATURE, start) for start in _HDF5_STARTS):
        import h5py

        from refimpl.files.formats.hdf5 import hdf5_variables

        file = stack.enter_context(h5py.File(stream, "r"))
        matlab = opening.startswith(b"MATLAB") or opening[_MAT_MARK] == _MAT73_MARK
        return OpenFile(hdf5_variables(file, matlab), matlab)

    if opening[_MAT_MARK] in _MAT5_MARKS:
        from refimpl.files.formats.mat5 import mat5_variables

        return OpenFile(mat5_variables(stream), matlab=True)

    raise InputError(other_format(path, opening))


class Source:
    """The variables of an open file, looked up under our names.

    A workspace may keep everything in one struct. An anchor is a variable, such as D, whose place
    shows which struct that is. A name is looked for beside the first of the `anchors` that the file
    has, and then at the top level. Names of more than one letter match in any letter case.

    `names` maps our names to the file's, as --map does. The variables in `taken` have a role in a
    layout, and so are never found under one of our names. The first of them serves as the anchor.
    """

    def __init__(
        self,
        variables: Variables,
        matlab: bool,
        anchors: Sequence[str],
        names: Mapping[str, str],
        taken: Sequence[str] = (),
    ):
        self.variables = {name: load for name, load in variables.items() if name not in taken}
        self.matlab = matlab
        self.names = names
        self.listing = listing(variables)

        for ours, theirs in names.items():
            if theirs not in self.variables and not self._in_any_struct(theirs):
                raise InputError(f"{ours}: the file has no variable '{theirs}'. {self.listing}")

        self._scope = ""  # The anchor is looked for at the top level first.
        taken_here = [name for name in taken if name in variables]
        anchor = taken_here[0] if taken_here else self._find_anchor(anchors)
        struct, dot, _ = anchor.rpartition(".")
        self._scope = struct + dot

    def _find_anchor(self, anchors: Sequence[str]) -> str:
        """Return the file's name for the first anchor that it has, or "" if none is asked for."""
        if not anchors:
            return ""
        first = anchors[0]
        advice = f"{self.listing} Name it with --map {first}=NAME. {USE_A_LAYOUT}"

        for anchor in anchors:
            located = self.locate(anchor)
            if located:
                return located
            in_structs = self._in_any_struct(anchor)
            if len(in_structs) > 1:
                raise InputError(f"{first} is in several structs. {advice}")
            if in_structs:
                return in_structs[0]
        raise InputError(f"{first} is missing. {advice}")

    def _in_any_struct(self, name: str) -> list[str]:
        """Return the whole name of every variable or field that is called so, at any depth."""
        wanted = self.names.get(name, name)
        return [variable for variable in self.variables if variable.rpartition(".")[2] == wanted]

    def locate(self, name: str) -> str | None:
        """Return the file's name for one of ours, or None if it has no such variable."""
        is_mapped = name in self.names
        if not is_mapped and name in self.names.values():
            return None  # The file uses this name for something else.

        wanted = self.names.get(name, name)
        for place in (self._scope + wanted, wanted):
            if place in self.variables:
                return place
            if len(wanted) <= 1:
                continue  # A single letter must match in its case too.
            alike = [variable for variable in self.variables if variable.lower() == place.lower()]
            if len(alike) > 1:
                raise InputError(f"{name}: could be {' or '.join(alike)}; use --map {name}=NAME")
            if alike:
                return alike[0]

        if not is_mapped:
            return None
        elsewhere = self._in_any_struct(name)
        if len(elsewhere) > 1:
            raise InputError(f"{name}: could be {' or '.join(elsewhere)}; give the whole name")
        return elsewhere[0] if elsewhere else None

    def file_name(self, name: str) -> str:
        """Return what to call one of our variables in a message: the file's name, if it has one."""
        return self.locate(name) or name

    def get(self, name: str) -> Array | None:
        """Load a variable. Return None if the file has none of that name."""
        located = self.locate(name)
        if located is not None:
            return self.variables[located]()

        self._refuse_struct(name)
        for other in self._in_any_struct(name):
            if "." in other:
                message = f"{other} is in another struct and is not used; try --map {name}={other}"
                warnings.warn(message, InputWarning, stacklevel=2)
        return None

    def _refuse_struct(self, name: str) -> None:
        """Refuse a struct that has the name of one of our variables, unless it holds the anchor."""
        if len(name) <= 1:
            return
        for struct in (f"{self._scope}{name}.".lower(), f"{name}.".lower()):
            fields = [field for field in self.variables if field.lower().startswith(struct)]
            holds_anchor = self._scope.lower().startswith(struct)
            if fields and not holds_anchor:
                raise InputError(
                    f"{name}: is a struct; name its field, as in --map {name}={fields[0]}"
                )

    def whole(self, name: str) -> int | None:
        """Load a variable that counts something. Return None if the file has none of that name."""
        value = self.get(name)
        if value is None:
            return None
        return arguments.whole(name, arguments.real(name, value), 1)

    def format_version(self) -> int:
        """Return the file's version of our format. One that states none is of the first."""
        version = self.whole("format_version")
        return FIRST_VERSION if version is None else version


def checked_source(
    file: OpenFile,
    known: Sequence[str],
    names: Mapping[str, str] | None,
    *,
    anchors: Sequence[str] = (),
    taken: Sequence[str] = (),
) -> Source:
    """Return the `Source` of an open file, once it is clear that we can read the file.

    `known` are our variables, which are all that `names` may map.
    """
    if not names:
        names = {}
    for ours in names:
        arguments.choice("--map", ours, known)

    # A user may load our export, and save the whole workspace with a design that has our axes.
    is_design_beside_export = "W" in anchors and "sizes.L" in file.variables
    if "layout_version" in file.variables and not taken and not is_design_beside_export:
        raise InputError("the file was written in a layout of your own; give the same --layout")

    source = Source(file.variables, file.matlab, anchors, names, taken)
    version = source.format_version()
    if version > FORMAT_VERSION:
        raise InputError(f"format_version {version} needs a newer release of irs-cellfree")
    return source
