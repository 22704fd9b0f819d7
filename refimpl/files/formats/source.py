"""Opening a file of any supported kind, and finding our variables in it."""

import os
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from refimpl import arguments
from refimpl.arguments import InputError, InputWarning
from refimpl.files.formats.npz import npy_variables, npz_variables
from refimpl.files.formats.other_formats import other_format
from refimpl.files.formats.variables import Variables

PathLike = str | os.PathLike[str]
# A file is written in the lowest version that can hold it, so that older releases still read it.
CASCADED_VERSION = 2  # which adds cascaded channels
CONSTRAINTS_VERSION = 3  # which adds serving and power_limit
FORMAT_VERSION = CONSTRAINTS_VERSION  # the newest that we read
INSPECT = (
    "For arrays in your own layout, run `irs-cellfree inspect FILE`, complete the layout file "
    "that it prints, and give that as --layout"
)
NARROWBAND = (
    "The model is narrowband: if an axis counts subcarriers or the like, name it in the layout's "
    "axes, and choose one index of it under [pick], as in subcarrier = 0"
)
# All that we write. A file with format_version and nothing else is in our own layout.
_LINKS = ("D", "G", "S", "cascaded")
OWN_CHANNELS = (*_LINKS, *(f"var_{link}" for link in _LINKS), "p_max", "noise", "weights", "alpha")
OWN_CHANNELS += ("serving", "power_limit", "error_scale", "channels_id")
OWN_DESIGNS = ("W", "theta", "rate")
_HDF5 = b"\x89HDF"


def listing(variables: Variables) -> str:
    """Return a sentence that lists a file's variables."""
    listed = ", ".join(list(variables)[:30]) or "no variables"
    return f"The file holds: {listed}{', …' if len(variables) > 30 else '.'}"


class Source:
    """The variables of an open file under our names.

    A name is looked for beside the first of the `anchors` that the file has (which may be in a
    struct), then at the top level. Names of more than one letter match in any letter case. `names`
    maps ours to the file's. Variables in `taken` have a role in a layout, and no other.
    """

    def __init__(
        self,
        variables: Variables,
        matlab: bool,
        anchors: Sequence[str],
        names: Mapping[str, str],
        taken: Sequence[str] = (),
    ):
        self.contents = listing(variables)
        self.variables = {name: load for name, load in variables.items() if name not in taken}
        self.matlab, self.names, self._scope = matlab, names, ""
        for ours, theirs in names.items():
            if theirs not in self.variables and not self._anywhere(theirs):
                raise InputError(f"{ours}: the file has no variable '{theirs}'. {self.contents}")
        found: Sequence[str | None] = [name for name in taken if name in variables][:1]
        for anchor in anchors:
            found = found or (
                [self.locate(anchor)] if self.locate(anchor) else self._anywhere(anchor)
            )
        if anchors and len(found) != 1:
            problem = "is in several structs" if found else "is missing"
            raise InputError(
                f"{anchors[0]} {problem}. {self.contents} Name it with --map {anchors[0]}=NAME. "
                f"{INSPECT}"
            )
        struct, dot, _ = str(found[0] if found else "").rpartition(".")
        self._scope = struct + dot

    def _anywhere(self, name: str) -> list[str]:
        wanted = self.names.get(name, name)
        return [path for path in self.variables if path.rpartition(".")[2] == wanted]

    def locate(self, name: str) -> str | None:
        """Return the file's name for one of ours."""
        wanted = self.names.get(name, name)
        if name not in self.names and name in self.names.values():
            return None  # the file uses this name for something else
        for path in (self._scope + wanted, wanted):
            if path in self.variables:
                return path
            alike = [p for p in self.variables if len(wanted) > 1 and p.lower() == path.lower()]
            if len(alike) > 1:
                raise InputError(f"{name}: could be {' or '.join(alike)}; use --map {name}=NAME")
            if alike:
                return alike[0]
        elsewhere = self._anywhere(name) if name in self.names else []
        if len(elsewhere) > 1:
            raise InputError(f"{name}: could be {' or '.join(elsewhere)}; give the whole name")
        return elsewhere[0] if elsewhere else None

    def get(self, name: str) -> NDArray[Any] | None:
        """Load a variable; return None if the file has none of that name."""
        path = self.locate(name)
        if path is not None:
            return self.variables[path]()
        for struct in {f"{self._scope}{name}.".lower(), f"{name}.".lower()}:
            fields = [p for p in self.variables if p.lower().startswith(struct)]
            if fields and len(name) > 1 and not self._scope.lower().startswith(struct):
                raise InputError(
                    f"{name}: is a struct; name its field, as in --map {name}={fields[0]}"
                )
        for other in self._anywhere(name):
            if "." in other:
                message = f"{other} is in another struct and is not used; try --map {name}={other}"
                warnings.warn(message, InputWarning, stacklevel=2)
        return None

    def whole(self, name: str) -> int | None:
        """Load a variable that counts something."""
        value = self.get(name)
        return None if value is None else arguments.whole(name, arguments.real(name, value), 1)


def is_own(variables: Iterable[str], written: Iterable[str]) -> bool:
    """Say whether we wrote a file, as one that holds the `written` variables."""
    names = set(variables)
    return "format_version" in names and names <= {"format_version", "draws", *written}


def named_source(
    variables: Variables,
    matlab: bool,
    known: Sequence[str],
    anchors: Sequence[str],
    names: Mapping[str, str] | None,
    taken: Sequence[str] = (),
) -> Source:
    """Look for the `known` variables in an open file, whose version must not be newer than ours."""
    for ours in names or {}:
        arguments.choice("--map", ours, known)
    is_beside_export = "W" in anchors and "sizes.L" in variables  # a whole workspace was saved
    if "layout_version" in variables and not taken and not is_beside_export:
        raise InputError("the file was written in a layout of your own; give the same --layout")
    source = Source(variables, matlab, anchors, names or {}, taken)
    if (version := source.whole("format_version") or 1) > FORMAT_VERSION:
        raise InputError(f"format_version {version} needs a newer release of irs-cellfree")
    return source


@contextmanager
def open_variables(path: PathLike) -> Iterator[tuple[Variables, bool]]:
    """Open a file by its content, whatever its suffix; yield its variables and if it is MATLAB's.

    Errors inside the block name the file.
    """
    try:
        with ExitStack() as stack:
            variables, matlab = _open(Path(path), stack)
            if not variables:
                raise InputError("the file holds no variables")
            yield variables, matlab
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (FileNotFoundError, IsADirectoryError, PermissionError) as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except (Warning, MemoryError):
        raise
    except Exception as error:  # the readers raise many kinds on damaged bytes
        cause = f"{type(error).__name__}: {error}"
        raise InputError(f"{path}: the file is truncated or damaged ({cause})") from error


def _open(path: Path, stack: ExitStack) -> tuple[Variables, bool]:
    stream = stack.enter_context(path.open("rb"))
    opening = stream.read(4100)
    stream.seek(0)
    if opening.startswith(b"PK"):
        return npz_variables(path, stack.enter_context(zipfile.ZipFile(stream))), False
    if opening.startswith(b"\x93NUMPY"):
        return npy_variables(path, path.stem, lambda: path.open("rb")), False
    if any(opening.startswith(_HDF5, start) for start in (0, 512, 1024, 2048, 4096)):
        import h5py

        from refimpl.files.formats.hdf5 import hdf5_variables

        file = stack.enter_context(h5py.File(stream, "r"))
        matlab = opening.startswith(b"MATLAB") or opening[124:128] == b"\x00\x02IM"
        return hdf5_variables(file, matlab), matlab
    if opening[124:128] in (b"\x00\x01IM", b"\x01\x00MI"):
        from refimpl.files.formats.mat5 import mat5_variables

        return mat5_variables(stream), True
    raise InputError(other_format(path, opening))


def has_layout_version(variables: Variables) -> bool:
    """Say whether we wrote a file in a user's layout, whose version must not be newer than ours."""
    version = variables["layout_version"]() if "layout_version" in variables else 1
    if arguments.real("layout_version", version) > 1:
        raise InputError("layout_version needs a newer release of irs-cellfree")
    return "layout_version" in variables
