import tomllib
import warnings
from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import refimpl
from refimpl import InputError
from refimpl.files.inspection.draft import draft_layout
from refimpl.files.inspection.inventory import take_inventory
from tests.support.authors import AXES, CONTAINERS, mean_rate, save_at_random, toml

pytestmark = pytest.mark.filterwarnings("ignore::refimpl.InputWarning")


@settings(max_examples=150)
@given(st.integers(0, 2**32), st.sampled_from(CONTAINERS), st.booleans())
def test_random_layouts_give_the_same_rate(tmp_path_factory, seed, container, equal):
    rng, folder = np.random.default_rng(seed), tmp_path_factory.mktemp("layout")
    file, truth, sizes, rate = save_at_random(folder, rng, container, [1, 2, 2 if equal else 3])
    (layout := folder / "layout.toml").write_text(toml(truth))
    try:
        found = mean_rate(file, file, layout)
    except InputError as error:  # it may ask for sizes, but must never guess them
        assert "[sizes]" in str(error)
        layout.write_text(toml(truth | {"sizes": sizes}))
        found = mean_rate(file, file, layout)
    assert found == pytest.approx(rate, rel=1e-9)
    if container == "folder":  # a design is written as one file
        truth |= {r: truth[r] | {"axes": f"draws {truth[r]['axes']}"} for r in ("W", "theta")}
    (back := folder / "back.toml").write_text(toml(truth | {"sizes": sizes}))
    designs = refimpl.load_designs(file, refimpl.load_channels(file, layout=layout), layout=layout)
    refimpl.save_designs(folder / "again.mat", designs, back)
    assert mean_rate(file, folder / "again.mat", back) == pytest.approx(rate, rel=1e-9)


def answered(draft, truth, sizes):
    """Replace each ? with the truth, and leave what the draft says. Count what it does say."""
    truth = tomllib.loads(toml(truth).replace("tone", "subcarrier"))
    filled = truth | {"sizes": {name: sizes[name] for name in draft["sizes"]}}
    said = 0
    for role in (role for role in AXES if role in draft):
        own = {key: value for key, value in draft[role].items() if "?" not in str(value)}
        axes = draft[role]["axes"].replace("(L Mb)", "A").replace("(R N)", "S")
        axes = axes.replace("(K Mu)", "U").replace("(K d)", "V").split()
        true_axes = truth[role]["axes"].replace(") (", ")|(").split("|")
        if "?" in axes and len(axes) == len(true_axes):
            words = {"A": "(L Mb)", "S": "(R N)", "U": "(K Mu)", "V": "(K d)"}
            pairs = zip(axes, true_axes, strict=True)
            own["axes"] = " ".join(true if a == "?" else words.get(a, a) for a, true in pairs)
        if "variable" in own:  # what it leaves out is then said too
            kept = {k: v for k, v in truth[role].items() if "?" in str(draft[role].get(k, ""))}
            filled[role] = kept | own
        said += ("variable" in own) + len(set(axes) - {"?", "1"})
    return filled, said


def draft_outcome(folder, seed):
    rng = np.random.default_rng(seed)
    lengths = [[1, 1, 2, 3, 4, 5, 7], [1, 1, 2], [1, 2, 3]][seed % 3]
    container = CONTAINERS[seed % len(CONTAINERS) if seed % 2 else 0]
    file, truth, sizes, rate = save_at_random(folder, rng, container, lengths, tidy=True)
    files = [file, *(path for path in folder.glob("*.npy") if path != file)]
    with warnings.catch_warnings(action="ignore"):
        draft = tomllib.loads("\n".join(draft_layout({f: take_inventory(f) for f in files})))
    filled, said = answered(draft, truth, sizes)
    (layout := folder / "layout.toml").write_text(toml(filled))
    try:
        found = mean_rate(file, file, layout)
    except InputError:
        return "refused"
    assert found == pytest.approx(rate, rel=1e-9), (draft, truth, sizes)
    return "helped" if said >= 3 else "asked"


def test_a_draft_that_is_completed_truthfully_never_gives_another_network(tmp_path_factory):
    outcomes = Counter(draft_outcome(tmp_path_factory.mktemp("draft"), seed) for seed in range(30))
    assert outcomes["helped"] > 10  # a draft of nothing but ? would be safe too
    assert outcomes["refused"] < 6


# One link in parts beside complex ones; an IRS of one element; two arrays that fit one link.
@pytest.mark.parametrize("seed", [80135, 80316, 80327, 120064, 120309, 140047])
def test_rare_files_that_fit_another_network(tmp_path, seed):
    assert draft_outcome(tmp_path, seed) != "refused"


# One draw on three subcarriers; and subcarriers as many as the users' antennas.
@pytest.mark.parametrize("seed", [48, 60, 117, 1569])
def test_subcarriers_are_not_drafted_as_another_axis(tmp_path, seed):
    assert draft_outcome(tmp_path, seed) != "refused"
