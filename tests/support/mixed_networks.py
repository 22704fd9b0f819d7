"""Small random networks of mixed sizes and SNRs, with the awkward features that real ones have.

Where a list of choices repeats a value, that value is meant to be drawn more often.
"""

import warnings

from refimpl import Channels, InputWarning
from refimpl.arrays import complex_normal
from refimpl.model.cascaded import cascade_of
from refimpl.model.channels import TRANSMISSIONS
from refimpl.model.constraints import POWER_LIMITS, p_max_shape

CASCADED_SHARE = 0.15  # of the networks that have an IRS
PHASE_SETTINGS = [{}, {}, {}, {"bits": 1}, {"bits": 2}, {"modulus": "free"}]


def mixed_network(rng):
    """Return random channels, and keyword arguments for `solve` that suit them."""
    channels = _channels(rng)
    settings = {
        "transmission": _one_of(rng, TRANSMISSIONS),
        "streams": int(rng.integers(1, channels.Mu + 1)),
        "starts": int(rng.choice([1, 1, 1, 5])),
    }
    return channels, settings | _one_of(rng, PHASE_SETTINGS)


def constrained_network(rng):
    """Return the same, with any kind of power limit, and most often with serving clusters."""
    channels, settings = mixed_network(rng)
    power_limit = _one_of(rng, POWER_LIMITS)
    p_max = 10 ** rng.uniform(-1, 1, p_max_shape(power_limit, channels.L, channels.Mb))
    serving = rng.random((channels.L, channels.K)) < rng.choice([0.4, 0.7, 0.7, 1])
    with warnings.catch_warnings(action="ignore", category=InputWarning):  # of unserved users
        return channels.replace(power_limit=power_limit, p_max=p_max, serving=serving), settings


def _channels(rng):
    """Draw the sizes, and then the links, powers and weights. The SNR is from −20 to 45 dB."""
    L, K = rng.integers(1, 5, size=2)
    Mb, Mu = rng.choice([1, 1, 2, 3], size=2)
    R = rng.choice([0, 1, 1, 2])
    N = rng.integers(1, 9) if R > 0 else 0
    error_variance = rng.choice([0, 0, 1e-4, 0.05])
    channels = Channels(
        D=_links(rng, (L, K, Mb, Mu)),
        G=_links(rng, (R, K, N, Mu)),
        S=_links(rng, (L, R, N, Mb)),
        p_max=10 ** rng.uniform(-1, 1, L),
        noise=10 ** (-rng.uniform(-20, 45) / 10),
        var_D=error_variance,
        var_G=error_variance,
        var_S=error_variance,
        weights=rng.choice([0, 0.5, 1, 1, 1, 2], size=K),
        alpha=rng.choice([0, 0.7, 1, 1, 1, 1]),
    )
    if R > 0 and rng.random() < CASCADED_SHARE:
        cascaded = cascade_of(channels.G, channels.S)
        return channels.without_irs().replace(cascaded=cascaded, var_cascaded=error_variance)
    return channels


def _links(rng, shape):
    """Draw Rayleigh links. In some networks their gains differ widely, or some are blocked."""
    one_for_each_link = (*shape[:2], 1, 1)
    spread_db = rng.choice([0, 0, 40])
    blocked_share = rng.choice([0, 0, 0.4])
    amplitudes = 10 ** (-spread_db * rng.random(one_for_each_link) / 20)
    open_links = rng.random(one_for_each_link) >= blocked_share  # a mask
    return complex_normal(rng, shape) * amplitudes * open_links


def _one_of(rng, choices):
    """Return a random entry as it is, where `rng.choice` would convert it to NumPy's type."""
    return choices[rng.integers(len(choices))]
