"""Designs with our own names and axes."""

import numpy as np
import pytest

from refimpl import InputError, load_designs
from tests.support.files import MAT_VERSIONS, cells, write

FORMS_OF_THETA = {
    "row": lambda theta: theta.ravel(),
    "column": lambda theta: theta.reshape(-1, 1),
    "diagonal": lambda theta: np.diag(theta.ravel()),
    "cell of diagonals": lambda theta: cells(np.array([np.diag(row) for row in theta])),
    "cell of columns": lambda theta: cells(theta[:, :, None]),
}


@pytest.mark.parametrize("version", MAT_VERSIONS)
@pytest.mark.parametrize("form", FORMS_OF_THETA)
def test_forms_of_theta_load_to_the_same_design(tmp_path, worked, form, version):
    channels, design = worked
    variables = {"W": cells(design.W), "theta": FORMS_OF_THETA[form](design.theta)}
    loaded = load_designs(write(tmp_path / "d.mat", variables, version), channels)[0]
    np.testing.assert_array_equal(loaded.W, design.W)
    np.testing.assert_array_equal(loaded.theta, design.theta)


def test_a_transposed_theta_is_refused_and_not_reordered(tmp_path, worked):
    channels, design = worked
    path = write(tmp_path / "d.mat", {"W": design.W, "theta": design.theta.T})
    with pytest.raises(InputError, match=r"\(2, 5\).*\(5, 2\).*permute"):
        load_designs(path, channels)


def test_a_square_theta_must_be_diagonal(tmp_path, worked):
    channels, design = worked
    path = write(tmp_path / "d.mat", {"W": design.W, "theta": np.ones((10, 10))})
    with pytest.raises(InputError, match="diagonal"):
        load_designs(path, channels)
