"""What cascaded channels cannot be combined with is refused, and named."""

import pytest

from refimpl import InputError
from tests.support.solver_cases import SMALL, SMALL_CASCADED


def test_cascaded_channels_have_no_G():
    with pytest.raises(InputError, match="^G: cascaded"):
        _ = SMALL_CASCADED.draw().G


def test_cascaded_channels_take_no_G_and_S():
    factored = SMALL.draw()
    with pytest.raises(InputError, match="^cascaded:"):
        SMALL_CASCADED.draw().replace(G=factored.G, S=factored.S)


def test_the_direct_links_must_fit_the_cascaded_ones():
    channels = SMALL_CASCADED.draw()
    with pytest.raises(InputError, match="^cascaded:"):
        channels.replace(D=channels.D[:1])


def test_factored_channels_take_no_cascaded_error():
    with pytest.raises(InputError, match="^var_cascaded:"):
        SMALL.draw().replace(var_cascaded=0.1)


def test_a_cascaded_scenario_takes_no_error_level_for_S():
    with pytest.raises(InputError, match="^error_model:"):
        SMALL.replace(error_model="cascaded", kappa2_S=0)
