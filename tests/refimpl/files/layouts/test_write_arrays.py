"""Writing a design back in its author's layout."""

import shutil
import subprocess

import pytest
import scipy.io

import refimpl
from refimpl import InputError, load_channels, load_designs
from refimpl.__main__ import main
from tests.support.authors import mean_rate
from tests.support.example_files import MATLAB_RATES, SAVED, work_in_a_copy

# The rate of each draw of rows.mat, as its author computes it.
OCTAVE_RATES = """
load rows.mat; load d.mat;
for t = 1:5
  P = abs((diag(pd) * Hd(:,:,t) + Hr(:,:,t) * diag(v(:,t))' * G(:,:,t)) * w(:,:,t)).^2;
  printf('%.12f ', sum(log2(1 + diag(P) ./ (sum(P, 2) - diag(P) + 0.5))));
end
"""


@pytest.fixture(scope="module", params=MATLAB_RATES)
def name(request):
    return request.param


@pytest.fixture(scope="module")
def solved(tmp_path_factory, data, name):
    """A folder with one example's files, our design in its layout, and its converted channels."""
    folder = tmp_path_factory.mktemp(name)
    shutil.copytree(data / "layouts", folder, dirs_exist_ok=True)
    source = [str(folder / f"{name}.mat"), "--layout", str(folder / f"{name}.toml")]
    solve = ["solve", *source, "--transmission", "coherent", "--out", str(folder / "d.mat")]
    for _ in range(2):  # The second run replaces the first's file.
        assert main(solve) == 0
    assert main(["convert", *source, "--out", str(folder / "c.npz")]) == 0
    return folder


def test_our_design_has_the_shapes_and_types_of_the_authors(solved, name):
    ours = scipy.io.loadmat(solved / "d.mat")
    theirs = scipy.io.loadmat(solved / f"{name}_design.mat")
    for variable in theirs:
        if not variable.startswith("_"):
            assert ours[variable].squeeze().shape == theirs[variable].squeeze().shape
            assert ours[variable].dtype == theirs[variable].dtype


def test_our_design_reads_back_with_the_authors_channels_or_converted_ones(solved, name):
    stated_rate = scipy.io.loadmat(solved / "d.mat")["rate"].mean()
    for channel_file in (f"{name}.mat", "c.npz"):
        rate = mean_rate(solved / channel_file, solved / "d.mat", solved / f"{name}.toml")
        assert rate == pytest.approx(stated_rate)


def test_our_design_is_not_read_without_its_layout(solved):
    with pytest.raises(InputError, match="same --layout"):
        load_designs(solved / "d.mat", load_channels(solved / "c.npz"))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("example", SAVED)
def test_each_python_form_takes_a_design_back(tmp_path, data, monkeypatch, example):
    work_in_a_copy(data / "saved" / example, tmp_path, monkeypatch)
    source = [SAVED[example].channels, "--layout", "layout.toml"]
    assert main(["solve", *source, "--out", "d.mat", "--transmission", "coherent"]) == 0
    assert main(["convert", *source, "--out", "c.npz"]) == 0
    stated_rate = scipy.io.loadmat("d.mat")["rate"].mean()
    assert mean_rate("c.npz", "d.mat", "layout.toml") == pytest.approx(stated_rate, abs=1e-9)


@pytest.mark.skipif(not shutil.which("octave"), reason="needs Octave")
def test_octave_gets_our_rate_with_the_authors_formula(tmp_path, data, monkeypatch):
    work_in_a_copy(data / "layouts", tmp_path, monkeypatch)
    assert main(["solve", "rows.mat", "--layout", "rows.toml", "--out", "d.mat"]) == 0
    octave = subprocess.run(["octave", "--eval", OCTAVE_RATES], capture_output=True, text=True)
    rates = [float(word) for word in octave.stdout.split()]
    assert rates == pytest.approx(scipy.io.loadmat("d.mat")["rate"].ravel(), abs=1e-9)


def test_unequal_moduli_are_not_saved_as_angles(tmp_path, data):
    folder = data / "layouts"
    layout = folder / "columns.toml"
    (channels,) = load_channels(folder / "columns.mat", layout=layout)
    W, theta = load_designs(folder / "columns_design.mat", channels, layout=layout)[0]
    theta[0, 0] /= 2
    with pytest.raises(InputError, match="hold no moduli"):
        refimpl.save_designs(tmp_path / "d.mat", refimpl.Design(W, theta), layout)
