"""`ceiling`: a proved upper bound on the rate of every design.

docs/ceiling.md gives the proof, and `convex.ceiling` holds the mathematics.
"""

from dataclasses import dataclass, field
from functools import partial

import numpy as np

from refimpl import arguments, memory
from refimpl.arguments import BEYOND_PRECISION, InputError
from refimpl.arrays import LN2
from refimpl.backends import on_backend
from refimpl.choices import Backend, Modulus, Transmission
from refimpl.convex import lowrank
from refimpl.convex.ceiling import Network, Proof, proved_nats, scaled_network, users_that_count
from refimpl.convex.ceiling_candidates import find_proofs
from refimpl.model.channels import TRANSMISSIONS, Channels, require_channels
from refimpl.tolerances import CEILING_STEPS


@dataclass(frozen=True, eq=False)
class Ceiling:
    """A proved upper bound on the rate of every design, as `ceiling` returns it.

    Attributes
    ----------
    rate : float
        A weighted sum rate that no feasible design exceeds, in bit/s/Hz.
    proof : object or None
        The parameters that prove it, which docs/ceiling.md describes.
        It is None only where no user of positive weight can receive anything.

    Examples
    --------
    >>> import refimpl
    >>> refimpl.ceiling(refimpl.Channels(D=[[[[0]]]], p_max=1, noise=1))
    Ceiling(rate=0.0)
    """

    rate: float
    proof: Proof | None = field(repr=False)


def ceiling(
    channels: Channels,
    transmission: Transmission = "noncoherent",
    *,
    modulus: Modulus = "fixed",
    max_iter: int = CEILING_STEPS,
    backend: Backend = "auto",
) -> Ceiling:
    """Prove an upper bound on the rate of every design for these channels.

    It holds within their power limits and clusters, for any number of streams and any phase grid.

    Parameters
    ----------
    channels : Channels
        One draw of the network.
    transmission : {"noncoherent", "coherent"}
        As in `solve`.
    modulus : {"fixed", "free"}
        With "free", the bound also covers any modulus below alpha.
    max_iter : int
        Fewer iterations give a looser bound sooner, which is just as true.
    backend : {"auto", "compiled", "reference"}
        As in `solve`.

    Returns
    -------
    Ceiling
        Its `rate` is the bound, in bit/s/Hz.

    Examples
    --------
    >>> import refimpl
    >>> channels = refimpl.Scenario(L=2, K=2, N=4).draw()
    >>> refimpl.solve(channels).rate < refimpl.ceiling(channels).rate
    True
    """
    require_channels(channels)
    arguments.choice("transmission", transmission, TRANSMISSIONS)
    max_iter = arguments.whole("max_iter", max_iter)
    links_that_count = channels if channels.alpha > 0 else channels.without_irs()
    memory.require_for_ceiling(links_that_count.sizes)

    if not users_that_count(channels).any():
        return Ceiling(rate=0.0, proof=None)
    network = scaled_network(channels, transmission, arguments.modulus_rule(modulus, bits=None))
    if not network.J.any():  # Every link to those users is zero.
        return Ceiling(rate=0.0, proof=None)

    work = partial(_lowest_ceiling, network, max_iter)
    try:
        return on_backend(backend, _numpy_seconds(network), work)
    except np.linalg.LinAlgError:
        raise InputError(BEYOND_PRECISION) from None


def _numpy_seconds(network: Network) -> float:
    """Estimate the time in NumPy, from the number of paths: each element, and the direct link."""
    paths = len(network.J)
    return 2e-3 * paths + 2e-4 * paths**2


def _lowest_ceiling(network: Network, max_iter: int, backend: str) -> Ceiling:
    """Search for proofs on one back end, and return the lowest of the bounds that they prove."""
    row_sweeps: lowrank.RowSweeps = lowrank.row_sweeps
    if backend == "compiled":
        from refimpl.kernels import relaxation as compiled

        row_sweeps = compiled.row_sweeps

    candidates = [
        Ceiling(rate=proved_nats(network, proof) / LN2, proof=proof)
        for proof in find_proofs(network, max_iter, row_sweeps)
    ]
    return min(candidates, key=lambda candidate: candidate.rate)
