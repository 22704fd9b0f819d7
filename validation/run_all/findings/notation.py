"""The section that lists the symbols, and says where our rate departs from eq. (7)."""

import numpy as np

from refimpl import Channels, Design, solve
from refimpl.arrays import herm
from refimpl.model.scenario import draw_seed
from refimpl.rjd.printed import printed_covariances
from validation.cases.profiles import Profile
from validation.claims.simulated_network import Lab
from validation.report import document as doc
from validation.report.results import Section

ID = "notation"

_SYMBOLS = (
    ("L, R, K", "The numbers of APs, IRSs and users"),
    ("Mb, Mu, N, d", "Antennas at an AP and at a user, elements of an IRS, and streams"),
    ("D, G, S; H", "Estimated AP–user, IRS–user and AP–IRS channels; their sum through the IRSs"),
    ("W, X", "Precoders of one AP, and of all APs, for a user"),
    ("θ, α", "Reflection coefficients, and their modulus"),
    (
        "κ²",
        "An entry's error variance over its matrix's squared norm; on the scale nmse, over the "
        "mean squared entry",
    ),
    ("B, T, V", "A user's own signal, the covariance of all that it receives, and that without B"),
    ("Y, U, Ū", "The auxiliary matrices of eqs. (14) and (16), with Ū = I + U"),
    (
        "P1, P2, P3, P5; f1",
        "The problem posed, its reformulation, its precoder and phase steps; P2's objective",
    ),
    ("A, C; Z, ω", "The quadratic and linear terms of P3, and of P5"),
    ("RJD, ASO, SDR", "Algorithm 3; its element-wise phase update; semidefinite relaxation"),
    ("rate", "The sum rate with the error at its mean covariance, which P2 maximises"),
    ("average rate", "Eq. (9), averaged over drawn errors"),
    ("realised rate", "The sum rate on a drawn true channel, which the receivers know"),
    ("ceiling", "A proved bound on the rate of every design"),
    (
        "coherent",
        "All APs send the same symbols. Noncoherent APs each send their own, as in eq. (5).",
    ),
)


def section(lab: Lab, profile: Profile) -> Section:
    """List the symbols, and score one design both by eq. (7) as printed and by our rate."""
    body = (
        "Eq. (7) puts V⁻¹ between the precoders, which conforms only if d = Mu. We use the usual "
        "form, log₂ det(I + B Bᴴ V⁻¹), in every rate here, also for the printed algorithm."
    )
    channels = lab.scenario.draw(draw_seed(lab.seed, 0))
    result = solve(channels)
    streams = result.W.shape[-1]
    if streams == channels.Mu:
        printed = _rate_as_printed(channels, Design(result.W, result.theta))
        body += (
            f" On the first draw's design, eq. (7) as printed gives {printed:.1f} bit/s/Hz, "
            f"and ours {result.rate:.1f} (noncoherent)."
        )

    table = doc.table(("Symbol", "Meaning"), _SYMBOLS)
    return Section(id=ID, title="Notation", blocks=[table, doc.text(body, "Our rate and eq. (7).")])


def _rate_as_printed(channels: Channels, design: Design) -> float:
    """Return the weighted sum rate with the SINR matrix of eq. (7), which needs d = Mu."""
    B, _, V = printed_covariances(channels, design)
    sinr = (B @ np.linalg.solve(V, herm(B))).sum(axis=0)
    _, nats = np.linalg.slogdet(np.eye(channels.Mu) + sinr)
    return channels.weights @ nats / np.log(2)
