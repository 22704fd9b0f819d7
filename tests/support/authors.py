"""Saving a random network as some author might, by plain NumPy, with the layout that is true.

None of this uses the code under test, so the rate that it computes is independent evidence. Some
tests name seeds that give rare files, so the order of the random draws must stay as it is.
"""

import json
from pathlib import Path
from typing import NamedTuple

import h5py
import numpy as np

import refimpl
from refimpl.arrays import complex_normal
from tests.support.files import write

AXES = {
    "direct": "draws L K Mb Mu",
    "ap_irs": "draws L R N Mb",
    "irs_user": "draws R K N Mu",
    "W": "draws L K Mb d",
    "theta": "draws R N",
}
CONTAINERS = ("npz", "v7", "v7", "v7.3", "h5", "npy", "folder", "structs", "structs v7.3")
_ONE_FOR_EACH_DRAW = ("folder", "structs", "structs v7.3")  # a file, or a struct in a cell
_NESTED = ("h5", "structs", "structs v7.3")  # These keep the arrays under sim.runs.ch.

_USUAL_MERGES = (("L", "Mb"), ("K", "Mu"), ("K", "d"), ("R", "N"))
_NAMES = {
    "direct": ["Hd", "D", "H", "A"],
    "ap_irs": ["G", "Hr", "H1", "T", "H_br"],
    "irs_user": ["G", "Hr", "H1", "F", "H_ru"],
    "W": ["W", "P", "V"],
    "theta": ["theta", "e", "u"],
}
_NOISE = 0.5
_TONES = 3  # subcarriers, of which the one with index 1 holds the network


class Saved(NamedTuple):
    """An author's file or folder, its true layout, its sizes and its mean coherent rate."""

    path: Path
    layout: dict
    sizes: dict[str, int]
    rate: float


class _Habits(NamedTuple):
    """How an author stores every array."""

    has_tones: bool  # whether there is an extra axis of subcarriers
    by_draw: bool  # whether the draws stay in front, to be split over files or structs
    tidy: bool  # whether axes are merged only as published code does


def toml(layout):
    """Write a layout, given as a dict, as the text of a layout file."""
    return "".join(f"{key} = {_toml_value(value)}\n" for key, value in layout.items())


def _toml_value(value):
    if not isinstance(value, dict):
        return json.dumps(value)
    entries = [f"{key} = {_toml_value(inner)}" for key, inner in value.items()]
    return "{" + ", ".join(entries) + "}"


def mean_rate(channel_file, design_file, layout):
    """Return the mean coherent rate of what our code reads from the files."""
    draws = refimpl.load_channels(channel_file, layout=layout)
    designs = refimpl.load_designs(design_file, draws, layout=layout)
    rates = [
        refimpl.rate(channels, *design, "coherent")
        for channels, design in zip(draws, designs, strict=True)
    ]
    return np.mean(rates)


def _plain_rate(arrays, weights):
    """Return the mean coherent rate, from the coefficients that multiply the signal."""
    reflected = np.einsum(
        "trknu,trn,tlrnb->tlkbu", arrays["irs_user"], arrays["theta"], arrays["ap_irs"]
    )
    H = arrays["direct"] + reflected
    received = np.einsum("tlkbu,tlibd->tkiud", H, arrays["W"])  # by user k, of user i's signal
    covariances = received @ received.conj().swapaxes(-1, -2)
    total = covariances.sum(axis=2) + _NOISE * np.eye(H.shape[-1])
    interference = total - np.einsum("tkkuv->tkuv", covariances)
    user_rates = np.log2(np.linalg.det(total).real / np.linalg.det(interference).real)
    return (user_rates @ weights).mean()


def save_at_random(folder, rng, container, lengths, tidy=False):
    """Save a network and a design in one of the `CONTAINERS`, with sizes among the `lengths`."""
    names = ("draws", "L", "R", "K", "Mb", "Mu", "N", "d")
    sizes = {name: int(rng.choice(lengths)) for name in names}
    sizes["d"] = min(sizes["d"], sizes["Mu"])
    arrays = {
        role: complex_normal(rng, tuple(sizes[name] for name in axes.split()))
        for role, axes in AXES.items()
    }
    arrays["theta"] /= abs(arrays["theta"])

    # Complex numbers are whole, or have an axis of parts, or a variable for the imaginary part.
    forms = rng.choice(["whole", "parts", "imaginary"], len(AXES))
    if rng.random() >= 0.25:  # Most authors keep to one form.
        forms = forms[:1].repeat(len(AXES))
    has_tones = bool(rng.choice([True, False, False]))
    habits = _Habits(has_tones, container in _ONE_FOR_EACH_DRAW, tidy)

    layout = {"p_max": 1, "noise": _NOISE, "weights": {"variable": "omega"}}
    if has_tones:
        sizes["tone"] = _TONES
        layout["pick"] = {"tone": 1}

    variables = {}
    unused_names = {role: list(names) for role, names in _NAMES.items()}
    for (role, array), form in zip(arrays.items(), forms, strict=True):
        parts, table = _stored(rng, role, array, sizes, str(form), habits)
        name = _take_a_name(rng, role, unused_names)
        named_parts, layout[role] = _in_container(rng, name, parts, table, container)
        variables |= named_parts

    variables["omega"] = rng.uniform(0.5, 2, sizes["K"])
    rate = _plain_rate(arrays, variables["omega"])
    return Saved(_save(folder, variables, container), layout, sizes, rate)


def _take_a_name(rng, role, unused_names):
    """Choose a name for a role's array, which no other role may then have."""
    name = str(rng.choice(unused_names[role]))
    for names in unused_names.values():
        if name in names:
            names.remove(name)
    return name


def _stored(rng, role, array, sizes, form, habits):
    """Return an array as it is stored, whole or in two parts, and its table with a list of axes."""
    names = AXES[role].split()
    table = {"conjugated": bool(rng.integers(2)) and role != "W"}
    if table["conjugated"]:
        array = array.conj()

    matrix_axes = []  # A covariance has its rows and columns in front, before the named axes.
    if role == "W" and rng.random() < 0.3:
        table["unit"] = "covariance"
        array = _covariances(array)
        matrix_axes = [["L", "Mb"], ["L", "Mb"]]
        names = ["draws", "K"]
    elif role == "theta" and rng.random() < 0.4:
        table["unit"] = str(rng.choice(["radians", "degrees"]))
        array = np.angle(array, deg=table["unit"] == "degrees")
        form = "whole"

    if habits.has_tones and role != "theta":
        decoys = [array * rng.standard_normal() for _ in range(_TONES - 1)]
        array = np.stack([decoys[0], array, *decoys[1:]], axis=-1)
        names.append("tone")
    if form == "parts":
        array = np.stack([array.real, array.imag], axis=-1)
        names.append("parts")

    array, axes = _shuffled(rng, array, names, matrix_axes, sizes | {"parts": 2}, habits)

    may_be_diagonal = role == "theta" and "unit" not in table and set(axes[-1]) <= {"R", "N"}
    if may_be_diagonal and rng.random() < 0.3:
        array = array[..., None] * np.eye(array.shape[-1])
        axes.append(axes[-1])

    table["axes"] = [f"({' '.join(axis)})" for axis in axes]
    parts = [array.real, array.imag] if form == "imaginary" else [array]
    return parts, table


def _covariances(W):
    """Return W W^H over all the APs' antennas, with the shape (L Mb, L Mb, draws, K)."""
    draws, L, K, Mb, _ = W.shape
    Q = np.einsum("tlkbd,tjkcd->tklbjc", W, W.conj()).reshape(draws, K, L * Mb, L * Mb)
    return np.moveaxis(Q, (0, 1), (2, 3))


def _shuffled(rng, array, names, matrix_axes, sizes, habits):
    """Reorder and merge an array's named axes. Return it, and the names in each of its new axes."""
    merge = _tidy_axes if habits.tidy else _any_axes
    if habits.by_draw:
        axes = [["draws"], *merge(rng, names[1:], sizes)]
    else:
        axes = merge(rng, names, sizes)

    kept = [name for axis in axes for name in axis if name != "1"]
    dropped = [name for name in names if name not in kept]  # These have length 1.
    order = [len(matrix_axes) + names.index(name) for name in kept + dropped]
    array = array.transpose(*order, *range(len(matrix_axes)))

    axes += matrix_axes
    shape = [np.prod([sizes.get(name, 1) for name in axis]) for axis in axes]
    return array.reshape(shape), axes


def _tidy_axes(rng, names, sizes):
    """Merge axes only as published code does, AP after AP, and drop most of those of length 1."""
    merged = [
        list(pair) for pair in _USUAL_MERGES if set(pair) <= set(names) and rng.random() < 0.8
    ]
    single = [[name] for name in names if not any(name in pair for pair in merged)]

    kept = []
    for axis in merged + single:
        if any(sizes[name] > 1 for name in axis) or rng.random() < 0.2:
            kept.append(axis)
    axes = [kept[index] for index in rng.permutation(len(kept))]
    return axes if axes else [["1"]]


def _any_axes(rng, names, sizes):
    """Merge axes in any way, drop some of length 1, and perhaps add one."""
    axes = []
    for name in map(str, rng.permutation(names)):
        if sizes[name] == 1 and rng.random() >= 0.5:
            continue
        if not axes or rng.random() < 0.7:
            axes.append([])
        axes[-1].append(name)
    if not axes or rng.random() < 0.3:
        axes.insert(rng.integers(len(axes) + 1), ["1"])
    return axes


def _in_container(rng, name, parts, table, container):
    """Return the variables that hold an array's parts in this container, and its finished table."""
    table = dict(table)
    axes = table["axes"]
    if container in ("v7", "v7.3") and len(axes) > 1 and rng.random() < 0.3:
        cell_axes = int(rng.integers(1, min(len(axes), 3)))
        parts = [_cell(part, cell_axes) for part in parts]
        if rng.random() < 0.3:
            table["cell_axes"] = cell_axes

    prefix = "sim.runs.ch." if container in _NESTED else ""
    if len(parts) == 1:
        variables = {name: parts[0]}
        table["variable"] = prefix + name
    else:
        variables = {f"{name}_re": parts[0], f"{name}_im": parts[1]}
        table["variable"] = f"{prefix}{name}_re"
        table["imaginary"] = f"{prefix}{name}_im"

    table["axes"] = " ".join(axes[1:] if container == "folder" else axes)
    return variables, table


def _cell(array, cell_axes):
    """Make a cell of an array's leading axes, with contents as MATLAB would shape them."""
    cell = np.empty(array.shape[:cell_axes], dtype=object)
    for index in np.ndindex(cell.shape):
        content = np.atleast_2d(array[index]).copy()
        while content.ndim > 2 and content.shape[-1] == 1:
            content = content[..., 0]
        cell[index] = content
    return cell


def _split_by_draw(variables):
    """Return the variables of each draw. All draws have the same weights."""
    count = len(next(iter(variables.values())))
    return [
        {name: value if name == "omega" else value[draw] for name, value in variables.items()}
        for draw in range(count)
    ]


def _save(folder, variables, container):
    """Write the variables, and return the path to give as the data."""
    if container == "folder":
        path = folder / "draws"
        path.mkdir()
        # Counting from 8 reaches 10, which sorts first as text.
        for number, draw in enumerate(_split_by_draw(variables), start=8):
            np.savez(path / f"ch_{number}.npz", **draw)
        return path

    if container.startswith("structs"):
        draws = _split_by_draw(variables)
        runs = np.empty((1, len(draws)), dtype=object)
        for index, draw in enumerate(draws):
            runs[0, index] = {"ch": {name: np.atleast_2d(value) for name, value in draw.items()}}
        content = {"sim": {"runs": runs}, "omega": variables["omega"]}
        return write(folder / "f.mat", content, "v7.3" if "7.3" in container else "v7")

    if container == "npy":
        for name, value in variables.items():
            np.save(folder / f"{name}.npy", value)
        first_name = next(iter(variables))
        return folder / f"{first_name}.npy"

    if container == "h5":
        with h5py.File(folder / "f.h5", "w") as file:
            for name, value in variables.items():
                file[name if name == "omega" else f"sim/runs/ch/{name}"] = value
        return folder / "f.h5"

    if container == "npz":
        np.savez(folder / "f.npz", **variables)
        return folder / "f.npz"
    return write(folder / "f.mat", variables, container)
