"""The opening of the report on a design: is it feasible, and how far is it from the ceiling?

The ceiling is a proved upper bound on the rate of every feasible design.
"""

from collections.abc import Mapping, Sequence

from refimpl.choices import Transmission
from refimpl.model.channels import other_transmission
from validation.audit.design_checks import CLAIM_CHECK, AuditCheck, CeilingSummary, is_feasible
from validation.audit.design_claim import relative_to
from validation.report import document as doc
from validation.report.blocks import Block

_CHECK_TITLES = {
    "power": "Power above a limit (relative)",
    "serving": "Amplitude outside a serving cluster (relative)",
    "modulus": "Modulus away from what is allowed (relative)",
    "phase-grid": "Phase off the grid (radians)",
    CLAIM_CHECK: "Claimed against computed rate (relative)",
}


def _checks_table(checks: Sequence[AuditCheck]) -> Block:
    rows = []
    for check in checks:
        title = _CHECK_TITLES[check["id"]]
        rows.append((title, check["measured"], check["tolerance"], doc.badge(check["status"])))
    return doc.table(("Check", "Measured", "Tolerance", "Status"), rows)


def verdict_blocks(
    checks: Sequence[AuditCheck],
    rates: Mapping[Transmission, float],
    transmission: Transmission,
    draws: int,
) -> list[Block]:
    """Say whether the design is feasible, and what mean rate it has over its `draws` draws."""
    lead = "The design is feasible." if is_feasible(checks) else "The design is infeasible."
    rate = rates[transmission]
    if draws > 1:
        its_rate = (
            f"Its rate is {rate:.6f} bit/s/Hz with {transmission} transmission, as a mean over "
            f"{draws} draws."
        )
    else:
        its_rate = f"Its rate is {rate:.6f} bit/s/Hz with {transmission} transmission."
    other = other_transmission(transmission)
    body = (
        f"{its_rate} With {other} transmission it is {rates[other]:.6f}. "
        f"The rest of this report assumes {transmission} transmission."
    )
    return [doc.text(body, lead), _checks_table(checks)]


def ceiling_blocks(ceiling: CeilingSummary | None, checks: Sequence[AuditCheck]) -> list[Block]:
    """Say how far the design is from what any could reach."""
    if ceiling is None:
        body = (
            "A proved upper bound on every design (the ceiling) takes long on a network this "
            "large. To get it, audit the channels with a --claimed-rate and without the design."
        )
        return [doc.text(body, "The ceiling was not computed.")]

    is_below = ceiling["distance"] >= 0
    distance = abs(ceiling["distance"])
    share = doc.percent(relative_to(distance, ceiling["rate"]))
    sentences = [f"No feasible design on these channels exceeds {ceiling['rate']:.4f} bit/s/Hz."]
    if is_below:
        sentences.append(f"This design is {distance:.4f} below it ({share}).")
    else:
        sentences.append(f"This design is {distance:.4f} above it ({share}).")
    if not is_feasible(checks):
        sentences.append("An infeasible design may exceed the ceiling.")
    elif is_below:
        sentences.append("That is the most that it could gain, and the ceiling may be loose.")
    lead = "A proved upper bound on every design (the ceiling)."
    blocks: list[Block] = [doc.text(" ".join(sentences), lead)]

    if ceiling["claim_is_above"]:
        body = (
            "No feasible design has such a rate with this transmission. An audit without the "
            "design also tries the other metrics, the other transmission and the usual causes."
        )
        blocks.append(doc.text(body, "The claimed rate is above the ceiling."))
    return blocks
