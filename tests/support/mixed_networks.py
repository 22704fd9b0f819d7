"""Small random networks of mixed sizes and SNRs, with the awkward features that real ones have."""

import warnings
from typing import Any

import numpy as np

from refimpl import Channels, InputWarning
from refimpl.arrays import complex_normal
from refimpl.model.cascaded import cascade_of
from refimpl.model.channels import TRANSMISSIONS
from refimpl.model.constraints import POWER_LIMITS, p_max_shape


def mixed_network(rng: np.random.Generator) -> tuple[Channels, dict[str, Any]]:
    """Draw a network, and arguments for `solve` that suit it."""
    L, K = rng.integers(1, 5, 2)
    Mb, Mu = rng.choice([1, 1, 2, 3], 2)
    R = rng.choice([0, 1, 1, 2])
    N = rng.integers(1, 9) if R else 0
    error = rng.choice([0, 0, 1e-4, 0.05])
    channels = Channels(
        D=_links(rng, (L, K, Mb, Mu)),
        G=_links(rng, (R, K, N, Mu)),
        S=_links(rng, (L, R, N, Mb)),
        p_max=10 ** rng.uniform(-1, 1, L),
        noise=10 ** (-rng.uniform(-20, 45) / 10),
        var_D=error,
        var_G=error,
        var_S=error,
        weights=rng.choice([0, 0.5, 1, 1, 1, 2], K),
        alpha=rng.choice([0, 0.7, 1, 1, 1, 1]),
    )
    if R and rng.random() < 0.15:
        cascaded = cascade_of(channels.G, channels.S)
        channels = channels.without_irs().replace(cascaded=cascaded, var_cascaded=error)
    phases: list[dict[str, Any]] = [{}, {}, {}, {"bits": 1}, {"bits": 2}, {"modulus": "free"}]
    settings = {
        "transmission": TRANSMISSIONS[rng.integers(2)],
        "streams": int(rng.integers(1, Mu + 1)),
        "starts": int(rng.choice([1, 1, 1, 5])),
    }
    return channels, settings | phases[rng.integers(len(phases))]


def _links(rng: np.random.Generator, shape: tuple[Any, ...]) -> Any:
    """Draw Rayleigh links. In some networks their gains differ widely, or some are blocked."""
    pairs = (*shape[:2], 1, 1)
    spread_db = rng.choice([0, 0, 40])
    blocked_share = rng.choice([0, 0, 0.4])
    amplitudes = 10 ** (-spread_db * rng.random(pairs) / 20)
    is_open = rng.random(pairs) >= blocked_share
    return complex_normal(rng, shape) * amplitudes * is_open


def constrained_network(rng: np.random.Generator) -> tuple[Channels, dict[str, Any]]:
    """Draw such a network with any kind of power limit, and most often with clusters."""
    channels, settings = mixed_network(rng)
    limit = POWER_LIMITS[rng.integers(3)]
    p_max = 10 ** rng.uniform(-1, 1, p_max_shape(limit, channels.L, channels.Mb))
    serving = rng.random((channels.L, channels.K)) < rng.choice([0.4, 0.7, 0.7, 1])
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        return channels.replace(power_limit=limit, p_max=p_max, serving=serving), settings
