"""`ceiling`: a proved upper bound on the rate of every design."""

from dataclasses import dataclass, field

import numpy as np

from refimpl import arguments, memory
from refimpl.arguments import BEYOND_PRECISION, InputError
from refimpl.arrays import LN2
from refimpl.backends import on_backend
from refimpl.choices import Backend, Modulus, Transmission
from refimpl.convex import lowrank
from refimpl.convex.ceiling import Proof, proved_nats, scaled_network, users_that_count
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
    steps = arguments.whole("max_iter", max_iter)
    memory.require_for_ceiling(channels.sizes if channels.alpha else channels.without_irs().sizes)
    if not users_that_count(channels).any():
        return Ceiling(0.0, None)
    net = scaled_network(channels, transmission, arguments.modulus_rule(modulus, None))
    if not net.J.any():
        return Ceiling(0.0, None)

    def lowest(backend: str) -> Ceiling:
        sweeps: lowrank.RowSweeps = lowrank.row_sweeps
        if backend == "compiled":
            from refimpl.kernels.relaxation import row_sweeps as sweeps
        found = [Ceiling(proved_nats(net, p) / LN2, p) for p in find_proofs(net, steps, sweeps)]
        return min(found, key=lambda each: each.rate)

    try:
        return on_backend(backend, 2e-3 * len(net.J) + 2e-4 * len(net.J) ** 2, lowest)
    except np.linalg.LinAlgError:
        raise InputError(BEYOND_PRECISION) from None
