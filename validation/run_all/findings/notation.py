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
    ("AP, IRS, CSI", "Access point, intelligent reflecting surface, channel state information"),
    ("L, R, K", "The numbers of APs, IRSs and users"),
    ("Mb, Mu", "The numbers of antennas at an AP and at a user"),
    ("N, d", "The number of elements of an IRS, and the number of data streams for a user"),
    ("D, G, S", "The estimated AP–user, IRS–user and AP–IRS channels"),
    ("H", "The whole channel from an AP to a user: the direct path plus those through the IRSs"),
    ("W, X", "The precoder of one AP for a user, and those of all APs for that user"),
    ("θ, α", "The reflection coefficients, and their modulus (the reflecting efficiency)"),
    ("χ", "The x coordinate of the centre of the disc in which the users are"),
    (
        "κ²",
        "The normalised CSI error. On the manuscript's scale, the error variance of each entry is "
        "κ² times the squared norm of the whole matrix. On the NMSE scale, it is κ² times the mean "
        "squared entry.",
    ),
    ("B", "The signal that is meant for a user, as the user receives it"),
    ("T, V", "The covariance of all that a user receives, with its own signal and without it"),
    ("Y, U, Ū", "The auxiliary matrices of eqs. (14) and (16), with Ū = I + U"),
    ("P1, P2, f1", "The problem that the manuscript poses, its reformulation, and P2's objective"),
    ("P3; A, C", "The subproblem for the precoders, and its quadratic and linear terms"),
    ("P5; Z, ω", "The subproblem for the phases, and its quadratic and linear terms"),
    ("RJD", "The manuscript's Algorithm 3. Both errors are corrected, unless we say “as printed”."),
    ("ASO", "The manuscript's method for P5, which updates one element's phase at a time"),
    ("SDR", "Semidefinite relaxation, the usual alternative to ASO"),
    ("draw", "One random realisation of the users' positions and the estimated channels"),
    (
        "rate",
        "The sum rate when the CSI error counts as noise with its mean covariance. P2 maximises "
        "it, and it is a lower bound on the average rate.",
    ),
    ("average rate", "The objective of P1, eq. (9). We estimate it by drawing CSI errors."),
    ("realised rate", "The sum rate on one true channel, which the receivers know"),
    ("ceiling", "A proved upper bound on the rate of every design"),
    (
        "noncoherent transmission",
        "Each AP sends a user its own symbols, as in eq. (5), so the received powers add.",
    ),
    (
        "coherent transmission",
        "All APs send a user the same symbols, so the received amplitudes add.",
    ),
)


def section(lab: Lab, profile: Profile) -> Section:
    """List the symbols, and score one design both by eq. (7) as printed and by our rate."""
    body = (
        "Eq. (7) puts V⁻¹ between the two precoders, where the sizes of the matrices fit only if "
        "d = Mu. Every rate in this report uses the usual form, log₂ det(I + B Bᴴ V⁻¹). That "
        "includes the rates of the algorithm as printed."
    )
    channels = lab.scenario.draw(draw_seed(lab.seed, 0))
    result = solve(channels)
    streams = result.W.shape[-1]
    if streams == channels.Mu:
        printed = _rate_as_printed(channels, Design(result.W, result.theta))
        body += (
            f" For RJD's design on the first draw, with noncoherent transmission, eq. (7) as "
            f"printed gives {printed:.1f} bit/s/Hz and the usual form gives {result.rate:.1f}."
        )

    table = doc.table(("Symbol or term", "Meaning"), _SYMBOLS)
    return Section(id=ID, title="Notation", blocks=[table, doc.text(body, "Our rate and eq. (7).")])


def _rate_as_printed(channels: Channels, design: Design) -> float:
    """Return the weighted sum rate with the SINR matrix of eq. (7), which needs d = Mu."""
    B, _, V = printed_covariances(channels, design)
    sinr = (B @ np.linalg.solve(V, herm(B))).sum(axis=0)
    _, nats = np.linalg.slogdet(np.eye(channels.Mu) + sinr)
    return channels.weights @ nats / np.log(2)
