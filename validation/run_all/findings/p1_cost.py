"""The section on what it costs to solve P2, a lower bound, in place of the problem posed, P1."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TypedDict

from refimpl.choices import Transmission
from refimpl.model.channels import TRANSMISSIONS
from validation.cases.profiles import Profile
from validation.claims.simulated_network import Lab, gain
from validation.claims.verdicts import left_out
from validation.harness.statistics import StoredEstimate, estimate, stored
from validation.report import document as doc
from validation.report.blocks import Block
from validation.report.results import Section
from validation.run_all.curve_sentences import fixed_settings, sentences, signed_percent
from validation.run_all.findings.shared import omitted_section

ID = "p1-cost"
_TITLE = "What solving P2 in place of P1 costs"
FRESH_ERRORS = 1000  # on which both designs are scored


class P1Gain(TypedDict):
    """What a design for P1 gains in average rate over one for P2, as results.json holds it."""

    transmission: Transmission
    kappa2: float
    gain: StoredEstimate  # in percent


def section(lab: Lab, profile: Profile) -> Section:
    """Compare designs for eq. (9) and for its lower bound, on the same fresh errors."""
    if reason := left_out(lab, ("CSI error",)):
        return omitted_section(ID, _TITLE, reason)

    lab = replace(lab, draws=profile.average_draws, solver={"error_samples": FRESH_ERRORS})
    transmissions = TRANSMISSIONS if profile.complete else ("noncoherent",)
    error_levels = (0.001, 0.01, 0.1) if profile.complete else (0.001, 0.1)
    rows = []
    gains = []
    for transmission in transmissions:
        lab = replace(lab, transmission=transmission)
        for kappa2 in error_levels:
            for_p2 = lab.column("average_rate", "accelerated", kappa2=kappa2)
            for_p1 = lab.column("average_rate", "accelerated-average", kappa2=kappa2)
            percent = estimate(gain(for_p1, for_p2))
            rows.append(
                (transmission.capitalize(), kappa2, estimate(for_p2), estimate(for_p1), percent)
            )
            gains.append(P1Gain(transmission=transmission, kappa2=kappa2, gain=stored(percent)))

    body = (
        "The manuscript poses problem P1, which maximises the average rate of eq. (9). Its "
        "algorithm solves P2, which maximises a lower bound on that rate. To see what this costs, "
        "we start from a design for P2 and go on to optimise eq. (9) itself, over a fixed sample "
        f"of CSI errors. We then score both designs on {FRESH_ERRORS:,} fresh errors. Both designs "
        "come from our accelerated solver, and both are local optima."
    )
    columns = ("Transmission", "κ²", "Designed for P2", "Designed for P1", "Gain from P1 (%)")
    caption = sentences(
        "The average rate of each design in bit/s/Hz, with its 95% confidence interval over "
        f"{lab.draws} channel draws.",
        fixed_settings(lab.scenario, ("kappa2",)),
    )
    blocks: list[Block] = [
        doc.text(sentences(body, _range_of_gains(gains))),
        doc.table(columns, rows, caption),
    ]
    return Section(id=ID, title=_TITLE, blocks=blocks, data={"rows": gains})


def _range_of_gains(gains: Sequence[P1Gain]) -> str:
    """Give the least and the most that designing for P1 gains."""
    known = [row for row in gains if math.isfinite(row["gain"]["mean"])]
    if len(known) < 2:
        return ""
    least = min(known, key=lambda row: row["gain"]["mean"])
    most = max(known, key=lambda row: row["gain"]["mean"])
    return (
        f"The smallest gain from designing for P1 is {signed_percent(least['gain']['mean'])}, at "
        f"κ² = {least['kappa2']:g} with {least['transmission']} transmission. The largest is "
        f"{signed_percent(most['gain']['mean'])}, at κ² = {most['kappa2']:g} with "
        f"{most['transmission']} transmission. The manuscript's default is κ² = 0.001, and the "
        "larger errors are our choice."
    )
