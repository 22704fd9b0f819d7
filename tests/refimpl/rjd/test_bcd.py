"""Algorithm 3, corrected."""

import numpy as np
import pytest

from refimpl import Scenario, solve
from tests.support.solver_cases import BACKENDS, assert_feasible


@pytest.mark.parametrize("backend", BACKENDS)
def test_every_iteration_gains_at_high_power_with_perfect_csi(transmission, backend):
    channels = Scenario(p_max=1e3, kappa2=0).draw(0)
    result = solve(channels, transmission=transmission, max_iter=60, backend=backend)
    assert np.all(np.diff(result.history) > 0)
    assert_feasible(channels, result)


def test_both_back_ends_take_the_same_path(worked, transmission):
    channels, _ = worked
    compiled = solve(channels, transmission=transmission, backend="compiled")
    reference = solve(channels, transmission=transmission, backend="reference")
    np.testing.assert_allclose(compiled.history, reference.history, rtol=1e-9)
