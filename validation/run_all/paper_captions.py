"""What the captions of the manuscript's figures add to those of any study.

Each says which figure of the manuscript it follows, in which setting, and what this run shows.
"""

from collections.abc import Sequence
from itertools import product
from typing import Literal

from refimpl import Scenario
from validation.report import document as doc
from validation.run_all.curve_sentences import (
    PLACES,
    RJD_RATE,
    Means,
    against_no_irs,
    fixed_settings,
    known_means,
    sentences,
    several_peaks,
    trend,
)
from validation.study.definition.study import Study
from validation.study.execution.tasks import HISTORY_MARKS
from validation.study.output.summary import QUANTILES, Row

_FOLLOWS = {
    "layout": "Fig. 3, in Section IV",
    "convergence": "Fig. 4, in Section IV-A",
    "csi-error": "Fig. 5(a), in Section IV-B-1",
    "error-type": "Fig. 5(b), in Section IV-B-1",
    "elements": "Fig. 6, in Section IV-B-2",
    "location": "Fig. 7, in Section IV-B-3",
    "path-loss": "Fig. 8, in Section IV-B-4",
    "reflection": "Fig. 9, in Section IV-B-5",
}
_OUR_ADDITION = "The manuscript has no such figure."
_OUR_RANGE = "The range of the sweep is our choice."
_TWO_SCALES = (
    "The panels on the NMSE scale are our addition: there κ² is the error's share of a channel's "
    "power. The numbers here are for the manuscript's scale."
)
_NON_ROBUST = "“Non-robust” is RJD run as if the channel estimates were exact."
_SETTLED = 1  # percent of the last rate


def remarks(name: str, study: Study, rows: Sequence[Row], scenario: Scenario) -> dict[str, str]:
    """Return the remark for each kind of figure in the study with this id."""
    follows = f"This figure follows the manuscript's {_FOLLOWS[name]}."
    setting = fixed_settings(scenario, study.sweep)
    if name == "layout":
        return {
            "layout": sentences(follows, _layout(scenario)),
            "cdf": sentences(_OUR_ADDITION, setting, _medians(rows)),
            "outage": sentences(_OUR_ADDITION, setting, _outages(rows)),
        }
    if name == "convergence":
        return {"convergence": sentences(follows, setting, *map(_convergence, _of_rjd(rows)))}

    opening = sentences(follows, _OUR_RANGE, setting)
    if "error_scale" in study.sweep:
        opening = sentences(opening, _TWO_SCALES)
        rows = _where(rows, "error_scale", "paper")

    if name == "error-type":
        return {"rate": sentences(opening, _error_types(study, rows))}
    if name == "elements":
        return {"rate": sentences(opening, _at_each_error_level(study, rows))}

    (key,) = study.sweep
    by_kind = {"rate": sentences(opening, _rate_and_gain(RJD_RATE, rows, key))}
    if name == "csi-error":
        by_kind["rate"] = sentences(by_kind["rate"], _NON_ROBUST)
        by_kind["outage"] = sentences(_OUR_ADDITION, setting, _outage_trends(rows, key))
    return by_kind


def _where(rows: Sequence[Row], key: str, value: object) -> list[Row]:
    return [row for row in rows if row["point"][key] == value]


def _of_rjd(rows: Sequence[Row]) -> list[Row]:
    return [row for row in rows if row["scheme"] == "rjd"]


def _means(
    rows: Sequence[Row], scheme: str, key: str, quantity: Literal["rate", "outage"] = "rate"
) -> Means:
    """Return a scheme's curve against the swept `key`."""
    return known_means(
        (row["point"][key], row[quantity]["mean"]) for row in rows if row["scheme"] == scheme
    )


def _rate_and_gain(subject: str, rows: Sequence[Row], key: str) -> str:
    """Describe RJD's curve, and compare it with the network without IRSs."""
    rates = _means(rows, "rjd", key)
    place = PLACES[key]
    return sentences(
        trend(subject, rates, place),
        several_peaks(rates, place),
        against_no_irs(rates, _means(rows, "no-irs", key), place),
    )


def _at_each_error_level(study: Study, rows: Sequence[Row]) -> str:
    descriptions = []
    for kappa2 in study.sweep["kappa2"]:
        subject = f"At κ² = {kappa2:g}, {RJD_RATE}"
        descriptions.append(_rate_and_gain(subject, _where(rows, "kappa2", kappa2), "N"))
    return sentences(*descriptions)


def _error_types(study: Study, rows: Sequence[Row]) -> str:
    """Count where the error in S costs most, and compare the links at the largest error."""
    largest_error = max(study.sweep["kappa2"])
    s_costs_most = []
    comparisons = []
    for kappa2, N in product(study.sweep["kappa2"], study.sweep["N"]):
        rates = {
            row["point"]["error_links"]: row["rate"]["mean"]
            for row in _where(_where(rows, "kappa2", kappa2), "N", N)
            if row["rate"]["samples"] > 0
        }
        if len(rates) < len(study.sweep["error_links"]):
            continue
        s_costs_most.append(rates["S"] < min(rates["D"], rates["G"]))
        if kappa2 == largest_error:
            comparisons.append(_costliest_link(rates, f"κ² = {kappa2:g} and N = {N}"))

    links = "D is the AP–user link, G the IRS–user link and S the AP–IRS link."
    if not s_costs_most:
        return links
    count = (
        f"The error in S gives the lowest mean rate at {sum(s_costs_most)} of the "
        f"{len(s_costs_most)} pairs of κ² and N."
    )
    return sentences(links, count, *comparisons)


def _costliest_link(rates: dict[str, float], setting: str) -> str:
    worst = min(rates, key=rates.__getitem__)
    best = max(rates, key=rates.__getitem__)
    lowest = doc.number(rates[worst])
    highest = doc.number(rates[best])
    if lowest == highest:
        return f"At {setting}, the mean rate is {lowest} bit/s/Hz whichever link has the error."
    return (
        f"At {setting}, the mean rate is lowest with the error in {worst} ({lowest} bit/s/Hz) and "
        f"highest with it in {best} ({highest} bit/s/Hz)."
    )


def _convergence(row: Row) -> str:
    """Say where the mean rate ends, and by which iteration it has settled there."""
    N = row["point"]["N"]
    history = [estimate["mean"] for estimate in row["history"]]
    means = known_means(zip(HISTORY_MARKS[1:], history[1:], strict=True))
    if not means:
        return f"With N = {N}, RJD with continuous phases failed on every draw."

    last = max(means)
    final = means[last]
    unsettled = [mark for mark, mean in means.items() if abs(mean - final) > _SETTLED / 100 * final]
    settled = min(mark for mark in means if mark > max(unsettled, default=0))
    return (
        f"With N = {N}, {RJD_RATE} ends at {doc.number(final)} bit/s/Hz, and is within "
        f"{_SETTLED}% of that by iteration {settled:g}."
    )


def _layout(scenario: Scenario) -> str:
    return (
        "The original is missing, so the positions of the APs and the IRSs are our assumption. "
        f"There are L = {scenario.L} APs, R = {scenario.R} IRSs and K = {scenario.K} users. Each "
        f"user is drawn uniformly from a disc of radius {scenario.user_radius:g} m."
    )


def _rjd_and_no_irs(rows: Sequence[Row]) -> tuple[Row, Row] | None:
    """Return these two rows of a study with no sweep, unless one failed on every draw."""
    by_scheme = {row["scheme"]: row for row in rows if row["rate"]["samples"] > 0}
    if "rjd" in by_scheme and "no-irs" in by_scheme:
        return by_scheme["rjd"], by_scheme["no-irs"]
    return None


def _medians(rows: Sequence[Row]) -> str:
    pair = _rjd_and_no_irs(rows)
    if pair is None:
        return ""
    middle = len(QUANTILES) // 2
    with_irs, without_irs = (doc.number(row["user_rate_quantiles"][middle]) for row in pair)
    return (
        f"The median user gets {with_irs} bit/s/Hz from RJD with continuous phases, and "
        f"{without_irs} bit/s/Hz without IRSs (Conventional CF)."
    )


def _outages(rows: Sequence[Row]) -> str:
    pair = _rjd_and_no_irs(rows)
    if pair is None:
        return ""
    with_irs, without_irs = (doc.number(row["outage"]["mean"]) for row in pair)
    return (
        f"The outage probability is {with_irs} for RJD with continuous phases, and {without_irs} "
        "without IRSs (Conventional CF)."
    )


def _outage_trends(rows: Sequence[Row], key: str) -> str:
    subjects = {
        "rjd": "The outage probability of RJD with continuous phases",
        "no-irs": "That of the network without IRSs (Conventional CF)",
    }
    trends = [
        trend(subject, _means(rows, scheme, key, "outage"), PLACES[key], unit="")
        for scheme, subject in subjects.items()
    ]
    return sentences(*trends)
