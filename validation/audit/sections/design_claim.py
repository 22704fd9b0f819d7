"""The report on the rate that was claimed for a design, and on the usual causes of a mismatch."""

from collections.abc import Sequence

from validation.audit.cause_search import BetterReading, Explanation
from validation.audit.claimed_rate import ClaimedRate
from validation.audit.design_claim import Reproduction
from validation.published.metrics import METRIC_NAMES
from validation.report import document as doc
from validation.report.blocks import Block


def _what_was_compared(reproduction: Reproduction) -> list[str]:
    """Return the sentences that name the metric. There are none if it is the plain rate."""
    if reproduction.metric == "rate":
        return []
    name = METRIC_NAMES[reproduction.metric]
    return [
        f"It is compared with the design's {name}, {reproduction.computed:.4f} bit/s/Hz.",
        "The tolerance allows for the sampling error of the drawn CSI errors.",
    ]


def _what_explains_it(explanation: Explanation, metric: str) -> str:
    alternatives = [" together with ".join(causes) for causes in explanation["explanations"]]
    if len(alternatives) == 1:
        return f"This would explain it: {alternatives[0]}."
    if alternatives:
        listed = "; ".join(alternatives)
        return f"Any one of these would explain it: {listed}."
    if metric == "rate":
        return "None of the usual causes explains it, alone or up to three together."
    return "No single usual cause explains it."


def _single_causes_table(explanation: Explanation) -> Block:
    rows = []
    for cause, rate in explanation["alone"].items():
        explains_it = [cause] in explanation["explanations"]
        rows.append((cause, f"{rate:.6f}", "yes" if explains_it else "no"))
    return doc.table(("Cause, tried alone", "Rate (bit/s/Hz)", "Explains the claim"), rows)


def reproduced_blocks(claimed: ClaimedRate, reproduction: Reproduction) -> list[Block]:
    """Say that the design gives the claimed rate."""
    body = " ".join(_what_was_compared(reproduction))
    return [doc.text(body, f"The claimed rate, {claimed}, is reproduced.")]


def not_reproduced_blocks(
    claimed: ClaimedRate,
    reproduction: Reproduction,
    explanation: Explanation,
    fitting_metrics: Sequence[str],
) -> list[Block]:
    """Say that the design does not give the claimed rate, and what may explain that."""
    sentences = _what_was_compared(reproduction)
    sentences.append(_what_explains_it(explanation, reproduction.metric))
    for metric in fitting_metrics:
        name = METRIC_NAMES[metric]
        sentences.append(f"It fits the design's {name}; if it is that, give --metric {metric}.")
    if explanation["other_moduli"] and not explanation["explanations"]:
        sentences.append(
            "The moduli of θ differ from α. If the surface is a STAR or an active one, our model "
            "does not describe it, so a correct claim may not be reproduced here."
        )
    return [
        doc.text(" ".join(sentences), f"The claimed rate, {claimed}, is not reproduced."),
        _single_causes_table(explanation),
    ]


def better_reading_blocks(reading: BetterReading | None) -> list[Block]:
    """Point out an interpretation of the files under which the design looks optimised."""
    if reading is None:
        return []
    causes = " and ".join(reading["causes"])
    residual = doc.number(reading["stationarity"])
    residual_as_given = doc.number(reading["stationarity_as_given"])
    body = (
        f"With {causes}, its rate is {reading['rate']:.6f} bit/s/Hz, and its stationarity residual "
        f"is {residual} in place of {residual_as_given}. Compare that with your code. You can "
        "state the axes, the conjugation and the units in a layout file."
    )
    lead = "The design may have been made for another interpretation of these files."
    return [doc.text(body, lead)]
