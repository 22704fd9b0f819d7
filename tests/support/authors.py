"""Saving a random network as some author might, by plain NumPy, with the layout that is true."""

import json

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
SIDES = (("L", "Mb"), ("K", "Mu"), ("K", "d"), ("R", "N"))
NAMES = {
    "direct": ["Hd", "D", "H", "A"],
    "ap_irs": ["G", "Hr", "H1", "T", "H_br"],
    "irs_user": ["G", "Hr", "H1", "F", "H_ru"],
    "W": ["W", "P", "V"],
    "theta": ["theta", "e", "u"],
}


def toml(layout):
    def value(v):
        if isinstance(v, dict):
            return "{" + ", ".join(f"{key} = {value(own)}" for key, own in v.items()) + "}"
        return json.dumps(v)

    return "".join(f"{key} = {value(own)}\n" for key, own in layout.items())


def mean_rate(channels, design, layout):
    draws = refimpl.load_channels(channels, layout=layout)
    designs = refimpl.load_designs(design, draws, layout=layout)
    return np.mean([refimpl.rate(ch, *d, "coherent") for ch, d in zip(draws, designs, strict=True)])


def plain_rate(a, weights, noise):
    """The coherent rate, from the coefficients that multiply the signal."""
    H = a["direct"] + np.einsum("trknu,trn,tlrnb->tlkbu", a["irs_user"], a["theta"], a["ap_irs"])
    received = np.einsum("tlkbu,tlibd->tkiud", H, a["W"])
    power = received @ received.conj().swapaxes(-1, -2)
    total = power.sum(axis=2) + noise * np.eye(H.shape[-1])
    others = total - np.einsum("tkkuv->tkuv", power)
    return (np.log2(np.linalg.det(total).real / np.linalg.det(others).real) @ weights).mean()


def _cell(array, outer):
    cell = np.empty(array.shape[:outer], dtype=object)
    for index in np.ndindex(cell.shape):
        cell[index] = np.atleast_2d(array[index]).copy()
        while cell[index].ndim > 2 and cell[index].shape[-1] == 1:
            cell[index] = cell[index][..., 0]
    return cell


def _groups(rng, names, sizes, tidy):
    """Merge axes: in any way, or if `tidy` only as published code does, AP after AP."""
    if tidy:
        pairs = [list(p) for p in SIDES if set(p) <= set(names) and rng.random() < 0.8]
        groups = pairs + [[name] for name in names if not any(name in p for p in pairs)]
        kept = [g for g in groups if any(sizes[n] > 1 for n in g) or rng.random() < 0.2]
        return [kept[i] for i in rng.permutation(len(kept))] or [["1"]]
    groups = []
    for name in (str(n) for n in rng.permutation(names) if sizes[n] > 1 or rng.random() < 0.5):
        groups += [[]] if not groups or rng.random() < 0.7 else []
        groups[-1].append(name)
    if not groups or rng.random() < 0.3:
        groups.insert(rng.integers(len(groups) + 1), ["1"])
    return groups


def _stored(rng, role, array, sizes, form, by_draw, tidy):
    """Return the array, or its two parts, and its table. With `by_draw`, draws stay in front."""
    names, table = AXES[role].split(), {"conjugated": bool(rng.integers(2)) and role != "W"}
    array, twice = array.conj() if table["conjugated"] else array, []
    if role == "W" and rng.random() < 0.3:
        array = np.einsum("tlkbd,tjkcd->tklbjc", array, array.conj())
        array = array.reshape(*array.shape[:2], *[sizes["L"] * sizes["Mb"]] * 2)
        array, names, twice = np.moveaxis(array, (0, 1), (2, 3)), ["draws", "K"], [["L", "Mb"]] * 2
        table["unit"] = "covariance"
    elif role == "theta" and rng.random() < 0.4:
        table["unit"] = str(rng.choice(["radians", "degrees"]))
        array, form = np.angle(array, deg=table["unit"] == "degrees"), form - {"parts", "imaginary"}
    if "pick" in form and role != "theta":
        others = [array * rng.standard_normal() for _ in range(sizes["tone"] - 1)]
        array, names = np.stack([others[0], array, *others[1:]], axis=-1), [*names, "tone"]
    if "parts" in form:
        array, names = np.stack([array.real, array.imag], axis=-1), [*names, "parts"]
    groups = _groups(rng, names[by_draw:], sizes, tidy)
    groups = [["draws"]] * by_draw + groups
    order = [n for g in groups for n in g if n != "1"]
    order = [names.index(n) + len(twice) for n in order + [n for n in names if n not in order]]
    groups += twice
    array = array.transpose(*order, *range(len(twice)))
    array = array.reshape([np.prod([sizes.get(name, 1) for name in group]) for group in groups])
    if (
        role == "theta"
        and {"R", "N"} >= set(groups[-1])
        and "unit" not in table
        and rng.random() < 0.3
    ):
        array, groups = array[..., None] * np.eye(array.shape[-1]), [*groups, groups[-1]]
    table["axes"] = [f"({' '.join(group)})" for group in groups]
    return ([array.real, array.imag] if "imaginary" in form else [array]), table


def _save(folder, variables, container):
    count = len(next(iter(variables.values())))
    each = (
        [{n: v if n == "omega" else v[t] for n, v in variables.items()} for t in range(count)]
        if container in ("folder", "structs", "structs v7.3")
        else []
    )
    if container == "folder":
        (path := folder / "draws").mkdir()
        for t, own in enumerate(each):
            np.savez(path / f"ch_{8 + t}.npz", **own)
        return path
    if container.startswith("structs"):
        cell = np.empty((1, count), dtype=object)
        cell[0] = [{"ch": {n: np.atleast_2d(v) for n, v in own.items()}} for own in each]
        content = {"sim": {"runs": cell}, "omega": variables["omega"]}
        return write(folder / "f.mat", content, "v7.3" if "7.3" in container else "v7")
    if container == "npy":
        for name, value in variables.items():
            np.save(folder / f"{name}.npy", value)
        return folder / f"{next(iter(variables))}.npy"
    if container == "h5":
        with h5py.File(folder / "f.h5", "w") as file:
            for name, value in variables.items():
                file[name if name == "omega" else f"sim/runs/ch/{name}"] = value
        return folder / "f.h5"
    if container == "npz":
        np.savez(folder / "f.npz", **variables)
        return folder / "f.npz"
    return write(folder / "f.mat", variables, container)


def save_at_random(folder, rng, container, lengths, tidy=False):
    """Return the file, its layout, the sizes and the mean coherent rate."""
    sizes = {n: int(rng.choice(lengths)) for n in ("draws", "L", "R", "K", "Mb", "Mu", "N", "d")}
    sizes |= {"d": min(sizes["d"], sizes["Mu"]), "parts": 2, "tone": 3}
    arrays = {r: complex_normal(rng, tuple(sizes[n] for n in a.split())) for r, a in AXES.items()}
    arrays["theta"] /= abs(arrays["theta"])
    forms = rng.choice(["whole", "parts", "imaginary"], len(AXES))
    forms = forms if rng.random() < 0.25 else forms[:1].repeat(len(AXES))
    pick = {str(rng.choice(["pick", "", ""]))}
    by_draw = container in ("folder", "structs", "structs v7.3")
    prefix = "sim.runs.ch." if container in ("h5", "structs", "structs v7.3") else ""
    layout = {"p_max": 1, "noise": 0.5, "weights": {"variable": "omega"}}
    layout |= {"pick": {"tone": 1}} if "pick" in pick else {}
    variables, taken = {}, []
    for (role, array), form in zip(arrays.items(), forms, strict=True):
        parts, table = _stored(rng, role, array, sizes, {str(form), *pick}, by_draw, tidy)
        taken.append(name := str(rng.choice([n for n in NAMES[role] if n not in taken])))
        names = [f"{name}_re", f"{name}_im"] if len(parts) == 2 else [name]
        if container in ("v7", "v7.3") and len(table["axes"]) > 1 and rng.random() < 0.3:
            outer = int(rng.integers(1, min(len(table["axes"]), 3)))
            parts = [_cell(part, outer) for part in parts]
            table |= {"cell_axes": outer} if rng.random() < 0.3 else {}
        variables |= dict(zip(names, parts, strict=True))
        table |= {key: prefix + n for key, n in zip(("variable", "imaginary"), names, strict=False)}
        layout[role] = table | {"axes": " ".join(table["axes"][container == "folder" :])}
    variables["omega"] = rng.uniform(0.5, 2, sizes["K"])
    rate = plain_rate(arrays, variables["omega"], 0.5)
    del sizes["parts"]
    sizes = {name: n for name, n in sizes.items() if name != "tone" or "pick" in pick}
    return _save(folder, variables, container), layout, sizes, rate
