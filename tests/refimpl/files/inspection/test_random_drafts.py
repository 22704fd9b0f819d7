"""A draft for a random file, with each ? answered truthfully, never gives another network."""

import re
import tomllib
import warnings
from collections import Counter

import numpy as np
import pytest

from refimpl import InputError
from refimpl.files.inspection.draft import draft_layout
from refimpl.files.inspection.inventory import take_inventory
from tests.support.authors import AXES, CONTAINERS, mean_rate, save_at_random, toml

pytestmark = pytest.mark.filterwarnings("ignore::refimpl.InputWarning")

LENGTHS = ([1, 1, 2, 3, 4, 5, 7], [1, 1, 2], [1, 2, 3])
HELPFUL = 3  # facts, which a draft must state to count as having helped


def split_axes(text):
    """Split "? (L Mb) draws" into its three axes."""
    return re.findall(r"\([^)]*\)|\S+", text)


def answered_table(drafted, true_table):
    """Replace each ? in a table with the truth, and leave what the draft says."""
    stated = {key: value for key, value in drafted.items() if "?" not in str(value)}
    if "variable" not in stated:
        return true_table

    axes = split_axes(drafted["axes"])
    true_axes = split_axes(true_table["axes"])
    if "?" in axes and len(axes) == len(true_axes):
        pairs = zip(axes, true_axes, strict=True)
        stated["axes"] = " ".join(true if axis == "?" else axis for axis, true in pairs)

    # A key that the draft leaves out stays out, since that is a statement too.
    answers = {key: value for key, value in true_table.items() if "?" in str(drafted.get(key, ""))}
    return answers | stated


def answered(draft, saved):
    """Return the layout that a truthful user makes of a draft."""
    truth = tomllib.loads(toml(saved.layout).replace("tone", "subcarrier"))
    layout = truth | {"sizes": {name: saved.sizes[name] for name in draft["sizes"]}}
    for role in AXES:
        if role in draft:
            layout[role] = answered_table(draft[role], truth[role])
    return layout


def facts_stated(draft):
    """Count the variables and the axes that a draft fills in."""
    count = 0
    for role in AXES:
        if role in draft:
            if draft[role]["variable"] != "?":
                count += 1
            count += len(set(split_axes(draft[role]["axes"])) - {"?", "1"})
    return count


def draft_outcome(folder, seed):
    """Assert that a completed draft gives the true rate or is refused, and say how it went."""
    container = CONTAINERS[seed % len(CONTAINERS)] if seed % 2 else "npz"
    lengths = LENGTHS[seed % len(LENGTHS)]
    saved = save_at_random(folder, np.random.default_rng(seed), container, lengths, tidy=True)

    files = [saved.path, *(path for path in folder.glob("*.npy") if path != saved.path)]
    with warnings.catch_warnings(action="ignore"):
        inventories = {file: take_inventory(file) for file in files}
        draft = tomllib.loads("\n".join(draft_layout(inventories)))

    layout = folder / "layout.toml"
    layout.write_text(toml(answered(draft, saved)))
    try:
        rate = mean_rate(saved.path, saved.path, layout)
    except InputError:
        return "refused"
    assert rate == pytest.approx(saved.rate, rel=1e-9), (draft, saved)
    return "helped" if facts_stated(draft) >= HELPFUL else "asked"


def test_a_draft_that_is_completed_truthfully_never_gives_another_network(tmp_path_factory):
    outcomes = Counter(draft_outcome(tmp_path_factory.mktemp("draft"), seed) for seed in range(30))
    assert outcomes["helped"] > 10  # A draft of nothing but ? would be safe too.
    assert outcomes["refused"] < 6


# One link in parts beside complex ones; an IRS of one element; two arrays that fit one link.
@pytest.mark.parametrize("seed", [80135, 80316, 80327, 120064, 120309, 140047])
def test_rare_files_that_fit_another_network_are_drafted_safely(tmp_path, seed):
    assert draft_outcome(tmp_path, seed) != "refused"


# One draw on three subcarriers; and subcarriers as many as the users' antennas.
@pytest.mark.parametrize("seed", [48, 60, 117, 1569])
def test_subcarriers_are_not_drafted_as_another_axis(tmp_path, seed):
    assert draft_outcome(tmp_path, seed) != "refused"
