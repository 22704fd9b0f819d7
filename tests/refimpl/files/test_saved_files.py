"""What NumPy, PyTorch and ray-tracer users save, and what `inspect` makes of it."""

import json
import pickle
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
import zipfile

import h5py
import numpy as np
import pytest
import scipy.io

import refimpl
from refimpl import InputError, InputWarning, load_channels, load_designs
from refimpl.__main__ import main
from refimpl.arrays import complex_normal
from tests.support.authors import mean_rate, toml
from tests.support.files import assert_same, write
from validation import audit

# The channels, the design and the mean coherent rate, which was computed elsewhere.
SAVED = {
    "parts": ("data.npz", "data.npz", 4.6801384346),
    "split": ("data.mat", "data.mat", 5.6167458938),
    "groups": ("data.h5", "data.h5", 4.8511349718),
    "arrays": ("Hd.npy", "V.npy", 4.5027359319),
    "draws": ("channels", "design.npz", 5.3290906468),
    "subcarriers": ("data.npz", "data.npz", 4.4048616243),
    "nested": ("data.mat", "data.mat", 4.6947127963),
    "covariance": ("data.npz", "data.npz", 5.2548255020),
}
DIRECT = {"variable": "Hd", "axes": "K Mb", "conjugated": False}


@pytest.fixture
def enter(tmp_path, data, monkeypatch):
    return lambda name: monkeypatch.chdir(shutil.copytree(data / name, tmp_path / name))


def edit(old, new):
    with open("layout.toml", "r+") as file:
        text = file.read()
        assert old in text
        file.seek(0), file.truncate(), file.write(text.replace(old, new))


def drafted(capsys, *files):
    assert main(["inspect", *map(str, files)]) == 0
    text = capsys.readouterr().out
    return text, tomllib.loads(text)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", SAVED)
def test_each_form_gives_its_rate_and_takes_a_design_back(enter, monkeypatch, name):
    enter(f"saved/{name}")
    channels, design, rate = SAVED[name]
    assert mean_rate(channels, design, "layout.toml") == pytest.approx(rate, abs=1e-9)
    words = [channels, "--layout", "layout.toml", "--out"]
    assert main(["solve", *words, "d.mat", "--transmission", "coherent"]) == 0
    assert main(["convert", *words, "c.npz"]) == 0
    printed = scipy.io.loadmat("d.mat")["rate"].mean()
    assert mean_rate("c.npz", "d.mat", "layout.toml") == pytest.approx(printed, abs=1e-9)


@pytest.mark.parametrize("name", ["draws", "covariance"])
def test_the_audit_takes_them(enter, monkeypatch, name):
    enter(f"saved/{name}")
    monkeypatch.setattr("joblib.cpu_count", lambda: 1)
    assert audit.main([*SAVED[name][:2], "--layout", "layout.toml", "--out", "a"]) == 0
    with open("a/results.json") as file:
        assert json.load(file)["audit"]["rate"] == pytest.approx(SAVED[name][2], abs=1e-9)


@pytest.mark.parametrize("name", SAVED)
def test_a_draft_finds_every_array_and_asks_for_the_direction(enter, capsys, name):
    enter(f"saved/{name}")
    files = ["Hd.npy", "T.npy", "F.npy", "V.npy", "v.npy"] if name == "arrays" else SAVED[name][:2]
    text, draft = drafted(capsys, *dict.fromkeys(files))
    with open("layout.toml", "rb") as file:
        truth = tomllib.load(file)
    for role in ("direct", "W", "theta"):
        for key in ("variable", "imaginary", "unit"):
            assert draft[role].get(key) == truth[role].get(key)
    # Only a covariance shows which side has the APs.
    assert draft["ap_irs"]["variable"] == ("T" if name == "covariance" else "?")
    assert f'"{truth["ap_irs"]["variable"]}"' in text
    assert ("pick" in draft, "weights" in draft) == (name == "subcarriers", name == "split")
    assert ("parts" in draft["direct"]["axes"]) == (name == "parts")


def test_a_workspace_reaches_its_rate_from_the_drafts_first_reading(enter, capsys):
    enter("layouts")
    text, _ = drafted(capsys, "stacked.mat", "stacked_design.mat")
    answers = iter(["1", "0.5", *"1324125", "false", "false", "true", "true"])
    lines = []
    for line in text.splitlines():
        key, _, rest = line.partition(" = ")
        if line[:1] != "#" and "?" in rest:
            hint = rest.partition("by reading, 1: ")[2].partition(";")[0]
            line = f"{key} = {hint or next(answers)}"
        lines.append(line)
    with open("draft.toml", "w") as file:
        file.write("\n".join(lines))
    rate = mean_rate("stacked.mat", "stacked_design.mat", "draft.toml")
    assert rate == pytest.approx(1.0286274323, abs=1e-9)
    assert drafted(capsys, "cascaded.mat", "cascaded_design.mat")[1]["cascaded"]["variable"] == "G"


def test_a_link_in_the_other_direction_is_asked_about(enter, capsys):
    enter("faults")
    text, draft = drafted(capsys, "reversed_link.mat")
    assert (draft["ap_irs"]["variable"], draft["direct"]["axes"]) == ("?", "? ? draws")
    assert "ap_irs = G, irs_user = H" in text and "ap_irs = H, irs_user = G" in text
    tables = {"direct": "D K Mb", "ap_irs": "H N Mb", "irs_user": "G K N"}
    layout = {
        role: DIRECT | {"variable": words[0], "axes": f"{words[2:]} draws"}
        for role, words in tables.items()
    }
    with open("l.toml", "w") as file:
        file.write(toml(layout))
    draws = load_channels("reversed_link.mat", layout="l.toml", p_max=10, noise=1)
    assert np.mean([refimpl.solve(ch, "accelerated").rate for ch in draws]) > 15.325


def test_one_link_may_be_in_parts_beside_complex_ones(tmp_path, capsys):
    rng = np.random.default_rng(0)
    Hd, G = complex_normal(rng, (7, 3, 5)), complex_normal(rng, (7, 12, 5))
    np.savez(tmp_path / "f.npz", Hd=Hd, G=G, Hr=rng.standard_normal((7, 3, 12, 2)))
    assert main(["inspect", str(tmp_path / "f.npz")]) == 0
    text = capsys.readouterr().out
    assert "1: ap_irs = G, irs_user = Hr, direct = Hd; with L*Mb = 5, K*Mu = 3" in text
    assert "cascaded" not in tomllib.loads(text)
    aps, users = rng.standard_normal((5, 2)), rng.standard_normal((3, 2))  # positions are no links
    np.savez(tmp_path / "f.npz", Hd=Hd, aps=aps, users=users)
    assert main(["inspect", str(tmp_path / "f.npz")]) == 0
    assert "ap_irs" not in tomllib.loads(capsys.readouterr().out)


@pytest.mark.parametrize(
    ("pattern", "sets"),
    [("{0}/{1}", ["train", "test"]), ("data/{0}/{1}", ["a", "b"]), ("{1}_{0}", ["train", "val"])],
)
def test_a_draft_reads_one_data_set_and_names_the_other(tmp_path, capsys, pattern, sets):
    rng = np.random.default_rng(0)
    with h5py.File(tmp_path / "f.h5", "w") as file:
        for own in sets:
            for name, shape in {"Hd": (3, 5), "G": (12, 5), "Hr": (3, 12)}.items():
                file[pattern.format(own, name)] = complex_normal(rng, (7, *shape))
    text, _ = drafted(capsys, tmp_path / "f.h5")
    proposed = set(re.findall(r'"([\w.]*(?:Hd|G|Hr)\w*)"', text))
    in_each_set = [
        {pattern.format(own, name).replace("/", ".") for name in ("Hd", "G", "Hr")} for own in sets
    ]
    assert proposed in in_each_set
    assert "there are several data sets" in text


def test_groups_that_each_hold_one_link_are_no_data_sets(tmp_path, capsys):
    rng = np.random.default_rng(0)
    with h5py.File(tmp_path / "f.h5", "w") as file:
        file["bs_ris/H"] = complex_normal(rng, (7, 12, 5))
        file["ris_ue/H"] = complex_normal(rng, (7, 3, 12))
    text, _ = drafted(capsys, tmp_path / "f.h5")
    assert '"bs_ris.H"' in text and '"ris_ue.H"' in text
    assert "data sets" not in text


def test_a_mask_is_not_proposed_and_solving_it_warns(enter, capsys):
    enter("faults")
    text, draft = drafted(capsys, "mask_called_D.mat")
    assert (draft["direct"]["variable"], "[cascaded]" in text) == ("H", True)
    assert (
        main(["solve", "mask_called_D.mat", "--p-max", "1", "--noise", "1", "--out", "d.npz"]) == 0
    )
    warned = capsys.readouterr().err
    assert "every link is real" in warned and "D has only zeros and ones" in warned


def test_half_of_a_complex_array_is_pointed_out(tmp_path, worked, capsys):
    channels, (W, theta) = worked
    np.savez(
        tmp_path / "c.npz", **vars(channels) | {"D": channels.D.real, "D_imag": channels.D.imag}
    )
    with pytest.warns(InputWarning, match="D_imag looks like its imaginary part"):
        load_channels(tmp_path / "c.npz")
    np.savez(tmp_path / "d.npz", W=W.real, W_im=W.imag, theta=theta)
    with pytest.warns(InputWarning, match="W_im looks like"):
        load_designs(tmp_path / "d.npz", channels)
    np.save(tmp_path / "Hd.npy", np.random.default_rng(0).standard_normal((3, 4, 2)))
    text, draft = drafted(capsys, tmp_path / "Hd.npy")
    assert (draft["direct"]["axes"], "parts, real and then imaginary, or two draws" in text) == (
        "? ? ?",
        True,
    )


def converted(path, capsys, kind):
    """Run the line that the refusal gives."""
    assert main(["inspect", str(path)]) == 2
    message = capsys.readouterr().err
    assert kind in message
    words = shlex.split(message.splitlines()[-1])
    subprocess.run([sys.executable, *words[1:]], check=True)
    return dict(np.load(words[-1]))


def test_other_formats_are_named_and_their_lines_convert_them(tmp_path, capsys):
    H = np.array([[1 + 2j, 3], [4, 5 - 1j]])
    (tmp_path / "a b.pkl").write_bytes(pickle.dumps({"H": H}))
    (tmp_path / "t.csv").write_text("one;two\n1+2i;3,0\n4;5-1i\n")
    np.save(tmp_path / "dict.npy", {"d": H})
    for name, kind in (("a b.pkl", "pickle"), ("t.csv", "CSV"), ("dict.npy", "pickled")):
        (found,) = converted(tmp_path / name, capsys, kind).values()
        np.testing.assert_array_equal(found, H)
    nested = {"links": (H, H[0]), "draws": [{"G": H}, {"G": 2 * H}], "odd": [1, H], "note": "x"}
    (tmp_path / "nested.pkl").write_bytes(pickle.dumps(nested))
    expected = {"links_0": H, "links_1": H[0], "draws.G": [H, 2 * H], "odd_0": 1, "odd_1": H}
    found = converted(tmp_path / "nested.pkl", capsys, "pickle")
    np.testing.assert_equal(found, expected | {"note": "x"})
    for name, member in (("m.pt", "m/data.pkl"), ("z.zip", "notes.txt")):
        with zipfile.ZipFile(tmp_path / name, "w") as archive:
            archive.writestr(member, "text")
    np.savez(tmp_path / "none.npz")
    scipy.io.savemat(tmp_path / "none.mat", {})
    causes = {"m.pt": "torch.load", "z.zip": "zip archive of other files (notes.txt)"}
    for name, cause in (causes | dict.fromkeys(("none.npz", "none.mat"), "no variables")).items():
        assert main(["inspect", str(tmp_path / name)]) == 2
        assert cause in capsys.readouterr().err


def test_octaves_sparse_logicals_harm_nothing(data, capsys):
    text, _ = drafted(capsys, data / "octave" / "sparse_logical.mat")
    assert text.count("zeros and ones, shape (2, 3)") == 2  # one is in the struct
    assert load_channels(data / "octave" / "sparse_logical.mat")[0].D.shape == (2, 2, 2, 2)


def test_plain_hdf5_follows_its_own_links_and_no_others(tmp_path, worked):
    with h5py.File(tmp_path / "other.h5", "w") as file:
        file["D"] = worked[0].D
    with h5py.File(path := tmp_path / "c.h5", "w") as file:
        file.attrs["alpha"], file["error_scale"] = worked[0].alpha, "nmse"
        for name in vars(worked[0]).keys() - {"alpha"}:
            file[f"store/{name}_"], file[name] = (
                getattr(worked[0], name),
                h5py.SoftLink(f"/store/{name}_"),
            )
        file["store/circle"], file["out"] = file["store"], h5py.ExternalLink("other.h5", "/")
    assert_same(load_channels(path)[0], worked[0])
    for link in (h5py.ExternalLink("other.h5", "/D"), h5py.SoftLink("/out/D")):
        with h5py.File(path, "a") as file:
            del file["D"]
            file["D"] = link
        with pytest.raises(InputError, match="D: is a link to another file"):
            load_channels(path)


def test_size_limits_hold_for_the_new_forms(tmp_path):
    with h5py.File(tmp_path / "c.h5", "w") as file:
        file.create_dataset("D", (1000,) * 4, "f8", chunks=True)
    with open(tmp_path / "D.npy", "wb") as stream:
        header = {"descr": "<c16", "fortran_order": False, "shape": (1000,) * 4}
        np.lib.format.write_array_header_1_0(stream, header)
    (folder := tmp_path / "many").mkdir()
    np.savez(folder / "0.npz", D=np.ones((1, 1, 1000, 1000)), p_max=1, noise=1, format_version=1)
    for number in range(1, 200):
        (folder / f"{number}.npz").touch()
    for name in ("c.h5", "D.npy", "many"):
        with pytest.raises(InputError, match="D.*size limit"):
            load_channels(tmp_path / name)


def test_a_folder_is_read_in_natural_order_and_whole(tmp_path, worked):
    channels, design = worked
    for number in (10, 9, 1):
        refimpl.save_channels(tmp_path / "c" / f"ch_{number}.mat", channels.replace(p_max=number))
        refimpl.save_designs(tmp_path / "d" / f"{number}.npz", design._replace(W=number * design.W))
    (tmp_path / "c" / ".DS_Store").write_text("x")
    draws = load_channels(tmp_path / "c")
    assert [draw.p_max[0] for draw in draws] == [1, 9, 10]
    np.testing.assert_allclose(load_designs(tmp_path / "d", draws)[1].W, 9 * design.W)
    assert main(["solve", str(tmp_path / "c"), "--out", str(tmp_path / "c" / "d.mat")]) == 2
    for name, content, message in (
        ("ch_09.npz", channels, "same draw"),
        ("ch_2.npz", [channels] * 2, "ch_2.npz: holds 2 draws"),
        ("ch_2.npz", channels.without_irs(), "ch_2.npz: holds Channels.*R=0"),
    ):
        refimpl.save_channels(extra := tmp_path / "c" / name, content)
        with pytest.raises(InputError, match=message):
            load_channels(tmp_path / "c")
        extra.unlink()
    (tmp_path / "c" / "ch_2.pt").write_bytes(b"\x80\x02")
    with pytest.raises(InputError, match="ch_2.pt: .*pickle"):
        load_channels(tmp_path / "c")


def test_a_struct_array_of_one_element_and_a_folder_of_arrays(tmp_path):
    H = complex_normal(np.random.default_rng(0), (3, 4))
    table = DIRECT | {"variable": "sim.ch.Hd", "axes": "draws K Mb"}
    layout = {"p_max": {"variable": "sim.P"}, "noise": 1, "direct": table, "sizes": {"K": 3}}
    (tmp_path / "l.toml").write_text(toml(layout))
    write(tmp_path / "c.mat", {"sim": {"ch": {"Hd": H}, "P": 2.0}})
    (draw,) = load_channels(tmp_path / "c.mat", layout=tmp_path / "l.toml")
    (tmp_path / "l.toml").write_text(toml({"p_max": 2, "noise": 1, "direct": DIRECT}))
    (tmp_path / "f").mkdir()
    for number in (1, 2):
        np.save(tmp_path / "f" / f"Hd_{number}.npy", H / number)
    assert_same(load_channels(tmp_path / "f", layout=tmp_path / "l.toml")[0], draw)


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("subcarriers", "[pick]\nsubcarrier = 2", "", r"\[pick\], as in subcarrier = 0"),
        ("subcarriers", "= 2", "= 4", "counted from 0.*only 4"),
        ("subcarriers", "= 2", "= 2\ntime = 0", "no table has 'time'"),
        ("parts", 'Mb parts"', 'Mb"', r"called parts.*\[pick\]"),
        ("parts", "K Mb parts", "K parts Mb", "parts has length 4"),
        ("split", '"Hd_im"', '"T_im"', "K has length 6"),
        ("split", '"omega"', '"mu"', "weights: no variable 'mu'"),
        ("covariance", "K Mb Mb", "K Mb", "antenna axis twice"),
        ("covariance", 'unit = "covariance"', "", "repeats a name.*covariance"),
        ("draws", '"K Mb"', '"draws K Mb"', "leave draws out"),
    ],
)
def test_a_wrong_layout_names_its_fault(enter, name, old, new, message):
    enter(f"saved/{name}")
    edit(old, new)
    with pytest.raises(InputError, match=message):
        mean_rate(*SAVED[name][:2], "layout.toml")


def test_covariances_of_single_aps_are_independent_and_must_be_covariances(tmp_path, worked):
    channels, (W, theta) = worked
    tables = {
        "W": {"variable": "Q", "axes": "L K Mb Mb", "unit": "covariance"},
        "theta": {"variable": "t", "axes": "R N", "conjugated": False},
    }
    (layout := tmp_path / "l.toml").write_text(toml(tables))
    Q = W @ W.conj().swapaxes(-1, -2)
    np.savez(tmp_path / "d.npz", Q=Q, t=theta)
    (design,) = load_designs(tmp_path / "d.npz", channels, layout=layout)
    for transmission in ("coherent", "noncoherent"):
        assert refimpl.rate(channels, *design, transmission) == pytest.approx(1.5910368259)
    with pytest.raises(InputError, match="drops the phases between the APs"):
        result = refimpl.solve(channels, transmission="coherent")
        refimpl.save_designs(tmp_path / "e.npz", result, layout)
    for wrong, message in ((1j * Q, "Hermitian"), (-Q, "eigenvalue")):
        np.savez(tmp_path / "d.npz", Q=wrong, t=theta)
        with pytest.raises(InputError, match=message):
            load_designs(tmp_path / "d.npz", channels, layout=layout)
