"""What `Channels` accepts, stores and shows."""

import numpy as np
import pytest

from refimpl import Channels, Scenario

DIRECT_ONLY = Channels(D=np.ones((2, 3, 4, 1)), p_max=1, noise=1)


@pytest.mark.parametrize(
    ("argument", "value"),
    [
        ("p_max", -1),
        ("noise", 0),
        ("var_G", np.ones((3, 2))),
        ("alpha", 1.5),
        ("weights", [1, np.nan, 1]),
        ("S", None),
        ("D", np.ones((2, 3))),
        ("G", np.ones((2, 4, 5, 2))),
    ],
)
def test_a_bad_argument_is_named(worked, argument, value):
    channels, _ = worked
    with pytest.raises(ValueError, match=f"^{argument}:"):
        channels.replace(**{argument: value})


def test_powers_may_have_units():
    channels = Channels(D=np.ones((2, 2, 4, 2)), p_max="30 dBm", noise=1)
    assert channels.p_max.tolist() == [1, 1]
    assert channels.replace(noise=["0 dBm", 2]).noise.tolist() == [1e-3, 2]


def test_by_default_every_ap_serves_every_user_under_its_own_limit():
    assert DIRECT_ONLY.serving.shape == (2, 3)
    assert DIRECT_ONLY.serving.all()
    assert DIRECT_ONLY.power_limit == "per-ap"


def test_stating_the_default_constraints_stores_nothing_more():
    stated = DIRECT_ONLY.replace(serving=np.ones((2, 3)), power_limit="per-ap")
    assert vars(stated).keys() == vars(DIRECT_ONLY).keys()


def test_the_clusters_outlast_the_irs_and_the_error():
    channels = Scenario(K=2, user_x=(5, 130), user_radius=0, cluster_size=2).draw(0)
    assert np.array_equal(channels.without_irs().without_error().serving, channels.serving)


def test_channels_print_as_one_short_line():
    line = repr(Scenario(L=2, R=2, K=2, N=3).draw())
    assert line.startswith("Channels(L=2, R=2, K=2, Mb=4, Mu=2, N=3; SNR ")
    assert len(line) < 100
