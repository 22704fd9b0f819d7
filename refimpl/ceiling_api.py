"""`ceiling`: a proved upper bound on the rate of every design."""

from dataclasses import dataclass, field

import numpy as np

from refimpl import arguments, memory
from refimpl.arguments import BEYOND_PRECISION, InputError
from refimpl.arrays import LN2
from refimpl.backends import on_backend
from refimpl.convex import lowrank
from refimpl.convex.ceiling import Proof, proved_nats, scaled_network, users_that_count
from refimpl.convex.ceiling_candidates import find_proofs
from refimpl.model.channels import TRANSMISSIONS, Channels
from refimpl.tolerances import CEILING_STEPS


@dataclass(frozen=True, eq=False)
class Ceiling:
    """A rate in bit/s/Hz that no feasible design exceeds, and the parameters that prove it.

    `proof` is None only where no user of positive weight can receive anything.
    """

    rate: float
    proof: Proof | None = field(repr=False)


def ceiling(
    channels: Channels,
    transmission: str = "noncoherent",
    *,
    modulus: str = "fixed",
    max_iter: int = CEILING_STEPS,
    backend: str = "auto",
) -> Ceiling:
    """Bound the rate, within the channels' power limits and clusters; see docs/ceiling.md.

    It holds for any number of streams and any phase grid.
    A smaller `max_iter` gives a looser bound sooner, which is just as true.
    """
    if not isinstance(channels, Channels):
        raise InputError(f"channels: expected a Channels, got {type(channels).__name__}")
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
