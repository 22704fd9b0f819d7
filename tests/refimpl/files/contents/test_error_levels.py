"""CSI error that a file gives as κ²."""

import numpy as np
import pytest

from refimpl import load_channels
from refimpl.arrays import energy
from tests.support.files import MAT_VERSIONS, without, write


# On the scale "nmse" the divisor is the number of entries in one matrix of G.
@pytest.mark.parametrize("version", MAT_VERSIONS)
@pytest.mark.parametrize(("scale", "divisor"), [("paper", 1), ("nmse", 10)])
def test_kappa2_gives_variances(tmp_path, worked, version, scale, divisor):
    variables = without(vars(worked[0]), "var_D", "var_G", "var_S")
    variables |= {"kappa2": 0.01, "kappa2_S": 0.0, "error_scale": scale}
    (loaded,) = load_channels(write(tmp_path / "c.mat", variables, version))
    np.testing.assert_allclose(loaded.var_G, 0.01 * energy(loaded.G, (2, 3)) / divisor)
    assert not loaded.var_S.any()
