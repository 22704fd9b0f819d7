"""The sections on the printed algorithm, and on the notation."""

import itertools
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from refimpl import solve
from refimpl.arrays import herm
from refimpl.model.channels import TRANSMISSIONS
from refimpl.model.design import Design
from refimpl.model.scenario import draw_seed
from refimpl.rjd.printed import printed_covariances
from validation.cases import tolerances as tol
from validation.cases.profiles import Profile
from validation.claims.simulated_network import Lab
from validation.harness.statistics import estimate
from validation.report import document as doc
from validation.study.execution.tasks import HISTORY_MARKS
from validation.study.output.presentation import RATE

_MODELS, _PRECODERS = (
    ("Signal models mixed", "One signal model"),
    ("U in eq. (21)", "Ū in eq. (21)"),
)
_METHODS = (("rjd-literal", "rjd-printed"), ("rjd-with-u", "rjd"))  # by model, then by precoder
_WHY = (
    "Eqs. (5) to (9) and P3 give each AP its own symbols, so the APs' powers add at a user. The "
    "linear terms of eq. (12), eq. (14) and eqs. (24) to (32) add their amplitudes, which needs "
    "common symbols. Eq. (25b) equates the two. With more than one AP the printed f1 is "
    "therefore no lower bound on either rate, and raising it can lower them. Either reading "
    "alone is consistent: noncoherent, with separate symbols as in eq. (5), or coherent, with "
    "common ones."
)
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


def notation(lab: Lab, profile: Profile) -> dict[str, Any]:
    """List the symbols, and say where our rate departs from eq. (7)."""
    body = (
        "Eq. (7) puts V⁻¹ between the precoders, which conforms only if d = Mu. We use the usual "
        "form, log₂ det(I + B Bᴴ V⁻¹), in every rate here, also for the printed algorithm."
    )
    channels = lab.scenario.draw(draw_seed(lab.seed, 0))
    result = solve(channels)
    if result.W.shape[-1] == channels.Mu:
        B, _, V = printed_covariances(channels, Design(result.W, result.theta))
        sinr = (B @ np.linalg.solve(V, herm(B))).sum(axis=0)
        printed = channels.weights @ np.linalg.slogdet(np.eye(channels.Mu) + sinr)[1] / np.log(2)
        body += (
            f" On the first draw's design, eq. (7) as printed gives {printed:.1f} bit/s/Hz, "
            f"and ours {result.rate:.1f} (noncoherent)."
        )
    blocks = [doc.table(("Symbol", "Meaning"), _SYMBOLS), doc.text(body, "Our rate and eq. (7).")]
    return {"title": "Notation", "blocks": blocks}


def two_faults(cell: Callable[[str], Any], caption: str) -> doc.Block:
    """Return a table with each fault present and mended. `cell` takes a scheme's name."""
    rows = [(model, *map(cell, own)) for model, own in zip(_MODELS, _METHODS, strict=True)]
    return doc.table(("", f"{_PRECODERS[0]}, as printed", _PRECODERS[1]), rows, caption)


def printed_algorithm(lab: Lab, profile: Profile) -> dict[str, Any]:
    """Run the algorithm with each fault present and mended, from shared starts."""
    iterations, panels, tables = 60 if profile.thorough else 30, [], []
    marks = [mark for mark in HISTORY_MARKS if mark <= iterations]
    draws = lab.draws if profile.complete else profile.side_draws
    data: dict[str, Any] = {}
    for transmission in TRANSMISSIONS:
        limits = {"tol": 0.0, "max_iter": iterations}
        own = replace(lab, transmission=transmission, draws=draws, solver=limits)
        curves, cells, data[transmission] = [], {}, {}
        for (model, precoder), method in zip(
            itertools.product(_MODELS, _PRECODERS), itertools.chain(*_METHODS), strict=True
        ):
            history = own.column("history", method).T[: len(marks)]
            shown = map(estimate, history) if draws > 2 else history.mean(axis=1)
            curves.append(
                doc.series(f"{model}, {precoder}", marks, shown, key=method, style="line")
            )
            final, fell = (
                estimate(history[-1]),
                int(np.sum(own.column("fall", method) > tol.ROUNDING)),
            )
            cells[method] = f"{final}; it fell on {fell} of {draws} draws"
            data[transmission][method] = final._asdict() | {"fell": fell}
        panels.append(doc.panel("Iteration", RATE, curves, f"Scored as {transmission}"))
        caption = f"{transmission.capitalize()}: the rate after {iterations} iterations."
        tables.append(two_faults(cells.get, caption))
    one_ap = "With one AP the two signal models are one, so only U in eq. (21) sets these apart."
    caption = f"Mean rates from shared starts{', with 95% intervals' * (draws > 2)}; {draws} draws."
    blocks = [
        doc.text(_WHY if lab.scenario.L > 1 else one_ap),
        *tables,
        doc.figure("printed-algorithm", caption, panels),
    ]
    return {
        "title": "The two faults, apart and together",
        "blocks": blocks,
        "data": data["noncoherent"] | {"coherent": data["coherent"], "iterations": iterations},
    }
