"""What `inspect` proposes for users' files, and what it asks."""

import re
import tomllib

import h5py
import numpy as np
import pytest

import refimpl
from refimpl.__main__ import main
from refimpl.arrays import complex_normal
from tests.support.authors import mean_rate, toml
from tests.support.example_files import MATLAB_RATES, SAVED


def inspected(capsys, *files):
    """Return what `inspect` prints, as text and as the layout that it is."""
    assert main(["inspect", *map(str, files)]) == 0
    text = capsys.readouterr().out
    return text, tomllib.loads(text)


@pytest.mark.parametrize("name", SAVED)
def test_a_draft_finds_every_array_and_asks_for_the_direction(data, capsys, name):
    folder = data / "saved" / name
    if name == "arrays":
        files = ["Hd.npy", "T.npy", "F.npy", "V.npy", "v.npy"]
    else:
        files = dict.fromkeys([SAVED[name].channels, SAVED[name].design])
    text, draft = inspected(capsys, *(folder / file for file in files))
    truth = tomllib.loads((folder / "layout.toml").read_text(encoding="utf-8"))

    for role in ("direct", "W", "theta"):
        for key in ("variable", "imaginary", "unit"):
            assert draft[role].get(key) == truth[role].get(key)
    # Only a covariance shows which side has the APs.
    assert draft["ap_irs"]["variable"] == ("T" if name == "covariance" else "?")
    assert f'"{truth["ap_irs"]["variable"]}"' in text

    assert ("pick" in draft) == (name == "subcarriers")
    assert ("weights" in draft) == (name == "split")
    assert ("parts" in draft["direct"]["axes"]) == (name == "parts")


def completed_by_first_reading(draft, other_answers):
    """Answer each ? with the hint for reading 1, or else with the next of the other answers."""
    answers = iter(other_answers)
    lines = []
    for line in draft.splitlines():
        key, _, rest = line.partition(" = ")
        if line.startswith("#") or "?" not in rest:
            lines.append(line)
            continue
        hint = re.search("by interpretation, 1: ([^;]+)", rest)
        lines.append(f"{key} = {hint[1] if hint else next(answers)}")
    return "\n".join(lines)


def test_a_workspace_reaches_its_rate_from_the_drafts_first_reading(tmp_path, data, capsys):
    files = (data / "layouts" / "stacked.mat", data / "layouts" / "stacked_design.mat")
    text, _ = inspected(capsys, *files)
    powers = ["1", "0.5"]
    sizes = ["1", "3", "2", "4", "1", "2", "5"]  # draws, L, Mb, K, Mu, R and N
    conjugated = ["false", "false", "true", "true"]
    layout = tmp_path / "draft.toml"
    layout.write_text(completed_by_first_reading(text, powers + sizes + conjugated))
    assert mean_rate(*files, layout) == pytest.approx(MATLAB_RATES["stacked"], abs=1e-9)


def test_a_cascaded_link_is_found(data, capsys):
    folder = data / "layouts"
    _, draft = inspected(capsys, folder / "cascaded.mat", folder / "cascaded_design.mat")
    assert draft["cascaded"]["variable"] == "G"


def test_a_link_in_the_other_direction_is_asked_about(data, capsys):
    text, draft = inspected(capsys, data / "faults" / "reversed_link.mat")
    assert draft["ap_irs"]["variable"] == "?"
    assert draft["direct"]["axes"] == "? ? draws"
    assert "ap_irs = G, irs_user = H" in text
    assert "ap_irs = H, irs_user = G" in text


def test_the_right_answer_about_the_direction_gives_the_high_rate(tmp_path, data):
    tables = {
        "direct": {"variable": "D", "axes": "K Mb draws", "conjugated": False},
        "ap_irs": {"variable": "H", "axes": "N Mb draws", "conjugated": False},
        "irs_user": {"variable": "G", "axes": "K N draws", "conjugated": False},
    }
    layout = tmp_path / "l.toml"
    layout.write_text(toml(tables))
    source = data / "faults" / "reversed_link.mat"
    draws = refimpl.load_channels(source, layout=layout, p_max=10, noise=1)
    assert np.mean([refimpl.solve(draw, "accelerated").rate for draw in draws]) > 15.325


def test_one_link_may_be_in_parts_beside_complex_ones(tmp_path, capsys):
    rng = np.random.default_rng(0)
    np.savez(
        tmp_path / "f.npz",
        Hd=complex_normal(rng, (7, 3, 5)),
        G=complex_normal(rng, (7, 12, 5)),
        Hr=rng.standard_normal((7, 3, 12, 2)),
    )
    text, draft = inspected(capsys, tmp_path / "f.npz")
    assert "1: ap_irs = G, irs_user = Hr, direct = Hd; with L*Mb = 5, K*Mu = 3" in text
    assert "cascaded" not in draft


def test_positions_are_not_taken_for_links_in_parts(tmp_path, capsys):
    rng = np.random.default_rng(0)
    np.savez(
        tmp_path / "f.npz",
        Hd=complex_normal(rng, (7, 3, 5)),
        aps=rng.standard_normal((5, 2)),
        users=rng.standard_normal((3, 2)),
    )
    _, draft = inspected(capsys, tmp_path / "f.npz")
    assert "ap_irs" not in draft


def test_a_real_axis_of_length_2_is_asked_about(tmp_path, capsys):
    np.save(tmp_path / "Hd.npy", np.random.default_rng(0).standard_normal((3, 4, 2)))
    text, draft = inspected(capsys, tmp_path / "Hd.npy")
    assert draft["direct"]["axes"] == "? ? ?"
    assert "parts, real and then imaginary, or two draws" in text


@pytest.mark.parametrize(
    ("pattern", "data_sets"),
    [
        ("{data_set}/{link}", ["train", "test"]),
        ("data/{data_set}/{link}", ["a", "b"]),
        ("{link}_{data_set}", ["train", "val"]),
    ],
)
def test_a_draft_reads_one_data_set_and_names_the_other(tmp_path, capsys, pattern, data_sets):
    rng = np.random.default_rng(0)
    shapes = {"Hd": (7, 3, 5), "G": (7, 12, 5), "Hr": (7, 3, 12)}
    variables_by_set = {data_set: set() for data_set in data_sets}
    with h5py.File(tmp_path / "f.h5", "w") as file:
        for data_set in data_sets:
            for link, shape in shapes.items():
                name = pattern.format(data_set=data_set, link=link)
                file[name] = complex_normal(rng, shape)
                variables_by_set[data_set].add(name.replace("/", "."))

    text, _ = inspected(capsys, tmp_path / "f.h5")
    proposed = set(re.findall(r'"([\w.]*(?:Hd|G|Hr)\w*)"', text))
    assert proposed in variables_by_set.values()
    assert "there are several data sets" in text


def test_groups_that_each_hold_one_link_are_no_data_sets(tmp_path, capsys):
    rng = np.random.default_rng(0)
    with h5py.File(tmp_path / "f.h5", "w") as file:
        file["bs_ris/H"] = complex_normal(rng, (7, 12, 5))
        file["ris_ue/H"] = complex_normal(rng, (7, 3, 12))
    text, _ = inspected(capsys, tmp_path / "f.h5")
    assert '"bs_ris.H"' in text
    assert '"ris_ue.H"' in text
    assert "data sets" not in text


def test_a_mask_is_not_proposed_as_a_link(data, capsys):
    text, draft = inspected(capsys, data / "faults" / "mask_called_D.mat")
    assert draft["direct"]["variable"] == "H"
    assert "[cascaded]" in text


def test_octaves_sparse_logicals_are_listed_as_masks(data, capsys):
    text, _ = inspected(capsys, data / "octave" / "sparse_logical.mat")
    assert text.count("zeros and ones, shape (2, 3)") == 2  # One of them is in a struct.
