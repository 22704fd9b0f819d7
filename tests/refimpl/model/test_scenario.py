"""The settings of a `Scenario`, and the channels that are drawn from it."""

import numpy as np
import pytest

from refimpl import Scenario
from refimpl.arrays import energy

# Its links have so many entries that the mean power of one draw is near the path gain.
LARGE = Scenario(N=400, Mb=50, Mu=40, K=1, kappa2_S=0.1)
SEED = 3


@pytest.fixture(scope="module")
def large_draw():
    return LARGE.draw(SEED)


def assert_path_loss(estimates, origin, end, exponent):
    """Assert that the mean power of a link's entries is that of eq. (42)."""
    expected = 1e-3 * np.linalg.norm(origin - end) ** -exponent
    mean_power = energy(estimates) / estimates.size
    assert mean_power / expected == pytest.approx(1, abs=0.1)


# Drawing


def test_each_link_type_has_its_path_loss(large_draw):
    aps, surfaces, users = LARGE.positions(SEED)
    assert_path_loss(large_draw.D[2, 0], aps[2], users[0], exponent=3.75)
    assert_path_loss(large_draw.G[1, 0], surfaces[1], users[0], exponent=2.2)
    assert_path_loss(large_draw.S[4, 0], aps[4], surfaces[0], exponent=2.2)


def test_an_error_variance_is_its_links_kappa2_times_the_squared_norm(large_draw):
    np.testing.assert_allclose(large_draw.var_S, 0.1 * energy(large_draw.S, axis=(2, 3)))
    np.testing.assert_allclose(large_draw.var_D, 1e-3 * energy(large_draw.D, axis=(2, 3)))


def test_the_nmse_scale_divides_the_variance_by_the_number_of_entries(large_draw):
    on_nmse_scale = LARGE.replace(error_scale="nmse").draw(SEED)
    np.testing.assert_allclose(on_nmse_scale.var_S, large_draw.var_S / (LARGE.N * LARGE.Mb))


def test_a_link_that_error_links_leaves_out_has_no_error():
    assert not LARGE.replace(error_links="DS").draw(SEED).var_G.any()


def test_line_of_sight_follows_the_geometry():
    scenario = Scenario(L=1, R=1, N=13, rician=1e12, ap_x=20)
    (ap,), (surface,), _ = scenario.positions()
    along_x, _, along_z = (ap - surface) / np.linalg.norm(ap - surface)

    S = scenario.draw().S[0, 0]
    next_element = S[1, 0]
    next_row = S[10, 0]  # By default a row has ten elements.
    next_antenna = S[0, 1]
    phase_steps = np.angle(np.array([next_element, next_row, next_antenna]) / S[0, 0])
    expected = np.pi * np.array([along_x, along_z, -along_x])
    np.testing.assert_allclose(phase_steps, expected, atol=1e-4)


def test_under_one_seed_a_larger_irs_only_adds_elements():
    small = Scenario(N=10).draw(1)
    large = Scenario(N=25, kappa2=0.1).draw(1)
    np.testing.assert_array_equal(small.D, large.D)
    np.testing.assert_array_equal(small.G, large.G[:, :, :10])


def test_another_seed_gives_other_channels():
    scenario = Scenario(N=10)
    assert not np.array_equal(scenario.draw(1).D, scenario.draw(2).D)


def test_each_user_stands_at_its_own_point():
    scenario = Scenario(K=2, user_x=[5, 50], user_y=[1, -7], user_height=[0, 9], user_radius=0)
    _, _, users = scenario.positions()
    np.testing.assert_array_equal(users, [[5, 1, 0], [50, -7, 9]])


def test_each_user_is_served_by_its_nearest_aps():
    channels = Scenario(K=2, user_x=(5, 130), user_radius=0, cluster_size=2).draw(0)
    aps_of_each_user = [np.flatnonzero(column).tolist() for column in channels.serving.T]
    assert aps_of_each_user == [[0, 1], [3, 4]]


def test_clusters_leave_the_links_as_they_were():
    scenario = Scenario(K=2, user_x=(5, 130), user_radius=0)
    assert np.array_equal(scenario.replace(cluster_size=2).draw(0).D, scenario.draw(0).D)


# Settings


def test_chi_and_user_x_replace_each_other():
    assert Scenario(user_x=30).replace(chi=60) == Scenario(chi=60)
    assert Scenario(chi=60).replace(user_x=30) == Scenario(user_x=30)


def test_powers_may_have_units():
    assert Scenario(p_max="20 dBm", noise="-90 dBm") == Scenario()
    assert Scenario(L=2).replace(p_max=["1 W", "10 mW"]).p_max == (1, 0.01)


@pytest.mark.parametrize(
    ("setting", "value"),
    [("N", 2.5), ("L", 0), ("kappa2", -1), ("ap_x", [1, 2]), ("error_scale", "x"), ("chi", None)],
)
def test_a_bad_setting_is_named(setting, value):
    with pytest.raises(ValueError, match=f"^{setting}:"):
        Scenario(**{setting: value})
