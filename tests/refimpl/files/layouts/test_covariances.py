"""Precoders that are stored as one covariance for each AP."""

import numpy as np
import pytest

import refimpl
from refimpl import InputError, load_designs
from tests.support.authors import toml

NONCOHERENT_RATE = 1.5910368259  # of the worked design


@pytest.fixture
def layout(tmp_path):
    tables = {
        "W": {"variable": "Q", "axes": "L K Mb Mb", "unit": "covariance"},
        "theta": {"variable": "t", "axes": "R N", "conjugated": False},
    }
    (tmp_path / "l.toml").write_text(toml(tables))
    return tmp_path / "l.toml"


def saved_covariances(folder, design, factor=1):
    Q = design.W @ design.W.conj().swapaxes(-1, -2)
    np.savez(folder / "d.npz", Q=factor * Q, t=design.theta)
    return folder / "d.npz"


def test_the_aps_send_independent_signals(tmp_path, worked, layout, transmission):
    channels, design = worked
    (loaded,) = load_designs(saved_covariances(tmp_path, design), channels, layout=layout)
    assert refimpl.rate(channels, *loaded, transmission) == pytest.approx(NONCOHERENT_RATE)


def test_a_coherent_design_is_not_saved_so(tmp_path, worked, layout):
    result = refimpl.solve(worked[0], transmission="coherent")
    with pytest.raises(InputError, match="drops the phases between the APs"):
        refimpl.save_designs(tmp_path / "d.npz", result, layout)


@pytest.mark.parametrize(("factor", "message"), [(1j, "Hermitian"), (-1, "eigenvalue")])
def test_a_matrix_that_is_no_covariance_is_refused(tmp_path, worked, layout, factor, message):
    channels, design = worked
    with pytest.raises(InputError, match=message):
        load_designs(saved_covariances(tmp_path, design, factor), channels, layout=layout)
