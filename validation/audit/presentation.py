"""The audit's checks and sections. With many draws, figures are means or worst cases over them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from refimpl import Channels
from refimpl.model.channels import other_transmission
from refimpl.model.design import FEASIBILITY
from validation.audit.claimed_rate import ClaimedRate
from validation.audit.design_claim import Reproduction
from validation.audit.measurements import LARGEST_P5, Records, Request, column
from validation.published.measures import STARTS
from validation.published.metrics import METRIC_NAMES
from validation.report import document as doc
from validation.report.document import Block

_TITLES = {
    "power": "Power above a limit (relative)",
    "serving": "Amplitude outside a serving cluster (relative)",
    "modulus": "Modulus away from what is allowed (relative)",
    "phase-grid": "Phase off the grid (radians)",
    "claimed-rate": "Claimed against computed rate (relative)",
}


def _mean(draws: Records, name: str) -> Any:
    return column(draws, name).mean(axis=0)


def audit_checks(
    draws: Records, request: Request, reproduction: Reproduction | None
) -> list[dict[str, Any]]:
    """Return what decides the exit status."""
    names = ["power"]
    if any("serving" in draw["violations"] for draw in draws):
        names.append("serving")
    names.append("modulus")
    if request.bits is not None:
        names.append("phase grid")
    measured = {}
    for name in names:
        worst = max(draw["violations"].get(name, 0.0) for draw in draws)
        measured[name.replace(" ", "-")] = (worst, FEASIBILITY)
    if reproduction is not None:
        measured["claimed-rate"] = (reproduction.distance, reproduction.tolerance)
    return [
        {
            "id": name,
            "status": "pass" if value <= limit else "fail",
            "measured": value,
            "tolerance": limit,
        }
        for name, (value, limit) in measured.items()
    ]


def _is_feasible(checks: list[dict[str, Any]]) -> bool:
    return all(check["status"] == "pass" for check in checks if check["id"] != "claimed-rate")


def rates_by_transmission(draws: Records, request: Request) -> dict[str, float]:
    """Return the mean rate under both."""
    return {
        request.transmission: float(_mean(draws, "rate")),
        other_transmission(request.transmission): float(_mean(draws, "other_rate")),
    }


def ceiling_summary(draws: Records, reproduction: Reproduction | None) -> dict[str, Any] | None:
    """Return the mean ceiling, its distance from the rate, and whether the claim is above it.

    This ceiling bounds the rate alone, so a claim of another metric is not put against it.
    """
    if draws[0]["ceiling"] is None:
        return None
    ceiling = float(_mean(draws, "ceiling"))
    above = None
    if reproduction is not None and reproduction.metric == "rate":
        above = reproduction.claimed > ceiling * (1 + reproduction.tolerance)
    return {"rate": ceiling, "distance": ceiling - _mean(draws, "rate"), "claim_is_above": above}


def ceiling_blocks(found: dict[str, Any] | None, checks: list[dict[str, Any]]) -> list[Block]:
    """Say how far the design is from what any could reach."""
    if found is None:
        body = "This network is too large to bound in passing. An audit without the design does it."
        return [doc.text(body, "No ceiling.")]
    ceiling, distance = found["rate"], found["distance"]
    side, share = "below" if distance >= 0 else "above", abs(distance) / (ceiling or 1)
    place = f"This design is {abs(distance):.4f} {side} it ({doc.percent(share)})."
    if not _is_feasible(checks):
        place += " The ceiling need not bind an infeasible design."
    elif distance >= 0:
        place += " That is the most that it could gain, and the ceiling may be loose."
    body = f"No feasible design on these channels exceeds {ceiling:.4f} bit/s/Hz. {place}"
    blocks = [doc.text(body, "The ceiling.")]
    if found["claim_is_above"]:
        body = (
            "No feasible design has such a rate with this transmission. An audit without the "
            "design also tries the other metrics, the other transmission and the usual causes."
        )
        blocks.append(doc.text(body, "The claimed rate is above the ceiling."))
    return blocks


def reading_blocks(reading: dict[str, Any] | None) -> list[Block]:
    """Point out a reading under which the design looks as if it had been optimised."""
    if reading is None:
        return []
    body = (
        f"With {' and '.join(reading['causes'])}, its rate is {reading['rate']:.6f} bit/s/Hz, and "
        f"its stationarity residual {doc.number(reading['stationarity'])} in place of "
        f"{doc.number(reading['stationarity_as_given'])}. Compare that with your code; a layout "
        "file states axes, conjugation and units."
    )
    return [doc.text(body, "The design may have been made for another reading of these files.")]


def verdict_blocks(checks: list[dict[str, Any]], draws: Records, request: Request) -> list[Block]:
    """Say whether the design is feasible, and what rate it has."""
    mean = f", as a mean over {len(draws)} draws" if len(draws) > 1 else ""
    body = (
        f"Its rate is {_mean(draws, 'rate'):.6f} bit/s/Hz with {request.transmission} "
        f"transmission{mean}; the checks and all below use that. With "
        f"{other_transmission(request.transmission)} transmission it is "
        f"{_mean(draws, 'other_rate'):.6f}."
    )
    rows = [
        (_TITLES[c["id"]], c["measured"], c["tolerance"], doc.badge(c["status"])) for c in checks
    ]
    return [
        doc.text(body, f"The design is {'feasible' if _is_feasible(checks) else 'infeasible'}."),
        doc.table(("Check", "Measured", "Tolerance", "Status"), rows),
    ]


def claim_blocks(
    claimed: ClaimedRate,
    reproduction: Reproduction,
    explanation: dict[str, Any] | None,
    fitting_metrics: Sequence[str],
) -> list[Block]:
    """Say whether the claimed rate is reproduced, and what explains it if not."""
    compared = ""
    if reproduction.metric != "rate":
        compared = (
            f"It is compared with the design's {METRIC_NAMES[reproduction.metric]}, "
            f"{reproduction.computed:.4f} bit/s/Hz. The tolerance allows for the drawn errors."
        )
    if explanation is None:
        return [doc.text(compared, f"The claimed rate, {claimed}, is reproduced.")]
    named = "; or by: ".join(
        " together with ".join(causes) for causes in explanation["explanations"]
    )
    body = (
        f"It is explained by: {named}."
        if named
        else "None of the usual causes explains it, alone or up to three together."
    )
    if compared:
        body = f"{compared} {body}" if named else f"{compared} No single usual cause explains it."
    for metric in fitting_metrics:
        body += (
            f" It fits the design's {METRIC_NAMES[metric]}; if it is that, give --metric {metric}."
        )
    if not named and explanation["other_moduli"]:
        body += (
            " Its θ has other moduli than α. If the surface is a STAR or an active one, our model "
            "does not describe it, and no reading of the files need give the claim."
        )
    rows = [
        (cause, f"{rate:.6f}", "yes" if [cause] in explanation["explanations"] else "no")
        for cause, rate in explanation["alone"].items()
    ]
    return [
        doc.text(body, f"The claimed rate, {claimed}, is not reproduced."),
        doc.table(("Cause tried alone", "Rate under it", "Explains it"), rows),
    ]


def rate_blocks(channels: Channels, draws: Records, request: Request) -> list[Block]:
    """Give the three rates and the outage, in total and per user."""
    names = ("rate", "average_rate", "realised_rate", "outage")
    users = np.array([_mean(draws, f"user_{name}s") for name in names]).T
    totals = [_mean(draws, name) for name in names]
    labels = [
        *((str(k + 1), weight) for k, weight in enumerate(channels.weights)),
        ("Weighted sum", ""),
    ]
    rows = [
        (*label, *(f"{rate:.4f}" for rate in row[:3]), doc.percent(row[3]))
        for label, row in zip(labels, [*users, totals], strict=True)
    ]
    error = np.linalg.norm(column(draws, "average_rate_error")) / len(draws)
    below = "its rate" if request.outage_rate is None else f"{request.outage_rate:g} bit/s/Hz"
    note = (
        "The rate takes the CSI error at its mean covariance. The average rate is eq. (9), here "
        f"with a standard error of {doc.number(round(error, 9))}. The realised rate is on true "
        "channels that the receivers know. Outage is how often a user's realised rate is below "
        f"its rate, and the sum below {below}. Each uses {request.samples:,} drawn errors a draw."
    )
    columns = ("User", "Weight", "Rate", "Average rate", "Realised rate", "Outage")
    blocks = [
        doc.heading("Rates", 1, "rates"),
        doc.table(columns, rows, "In bit/s/Hz."),
        doc.text(note),
    ]
    quantiles = draws[0]["realised_quantiles"]
    if np.ptp(quantiles) > 1e-9:
        curves = [
            doc.series("Realised rate", quantiles, np.linspace(0, 1, len(quantiles)), style="line"),
            doc.series("Rate", [draws[0]["rate"]] * 2, [0, 1], style="guide"),
        ]
        axes = doc.panel("Sum rate (bit/s/Hz)", "Share of true channels below", curves)
        blocks.append(
            doc.figure(
                "realised",
                f"Distribution of the realised rate{', on the first draw' * (len(draws) > 1)}.",
                [axes],
            )
        )
    return blocks


def headroom_blocks(draws: Records) -> list[Block]:
    """Say what is left to gain."""
    base = _mean(draws, "feasible_rate")
    routes = {
        "precoders_alone": "Precoders alone",
        "phases_alone": "Phases alone",
        "best": f"Our best solver, from this design and from {STARTS} fresh starts",
    }
    rates = {label: _mean(draws, name) for name, label in routes.items() if name in draws[0]}
    gains = {label: max(round(rate - base, 9), 0.0) for label, rate in rates.items()}
    rows = [
        (label, f"{rates[label]:.4f}", gain, doc.percent(gain / base if base else None))
        for label, gain in gains.items()
    ]
    residual = doc.number(column(draws, "stationarity").max())
    blocks = [
        doc.heading("What is left to gain", 1, "headroom"),
        doc.text(
            f"The relative projected gradient is {residual}; it is below 10⁻⁴ at a converged "
            "design.",
            "Stationarity.",
        ),
        doc.table(
            ("Changing", "Rate", "Gain", "Relative"),
            rows,
            f"From the nearest feasible design, whose rate is {base:.4f} bit/s/Hz. All are local "
            "optima.",
        ),
    ]
    if "phases_alone" in draws[0] and "p5_bound" not in draws[0]:
        return blocks
    if "p5_bound" not in draws[0]:
        return [
            *blocks,
            doc.text(
                "The phases were not examined alone: that needs α > 0 and from 1 to "
                f"{LARGEST_P5:,} elements."
            ),
        ]
    found, bound = (
        doc.number(max(round(_mean(draws, name), 9), 0.0)) for name in ("p5_gain", "p5_bound")
    )
    certificate = (
        f"With W, Y and Ū held, other phases raise P5's objective by {found} bit/s/Hz, and none "
        f"can raise it by more than {bound}. This bounds that subproblem only. It is no bound on "
        "the rate, which can gain more once Y and Ū follow."
    )
    return [*blocks, doc.text(certificate, "P5's certificate.")]
