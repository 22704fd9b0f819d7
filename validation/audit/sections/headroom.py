"""The section on what is left to gain: stationarity, better designs, and P5's certificate."""

from collections.abc import Sequence

import numpy as np

from validation.audit.headroom import LARGEST_P5
from validation.audit.measurements import DrawRecord
from validation.published.measures import STARTS
from validation.report import document as doc
from validation.report.blocks import Block

DECIMALS = 9  # of a gain in bit/s/Hz


def _as_shown(gain: np.floating) -> float:
    """Return a gain without its rounding noise. A loss is shown as no gain."""
    return max(float(round(gain, DECIMALS)), 0.0)


def _stationarity(records: Sequence[DrawRecord]) -> Block:
    residual = doc.number(np.max([record["stationarity"] for record in records]))
    body = (
        f"The stationarity residual, which is the relative projected gradient, is {residual}. "
        "It is zero at a stationary point, and about 10⁻⁴ or less where our solver stops."
    )
    return doc.text(body, "Stationarity.")


def _gains_table(records: Sequence[DrawRecord]) -> Block:
    """Return a row for each way of improving on the nearest feasible design."""
    rates = {"Precoders alone": [record["precoders_alone"] for record in records]}
    if "phases_alone" in records[0]:
        rates["Phases alone"] = [record["phases_alone"] for record in records]
    best_solver = f"Our best solver, from this design and from {STARTS} fresh starts"
    rates[best_solver] = [record["best"] for record in records]

    feasible_rate = np.mean([record["feasible_rate"] for record in records])
    rows = []
    for changing, rates_by_draw in rates.items():
        rate = np.mean(rates_by_draw)
        gain = _as_shown(rate - feasible_rate)
        share = None if feasible_rate == 0 else gain / float(feasible_rate)
        rows.append((changing, f"{rate:.4f}", gain, doc.percent(share)))

    caption = (
        "Rates and gains in bit/s/Hz. Each gain is over the nearest feasible design, whose rate "
        f"is {feasible_rate:.4f}. Each result is a local optimum."
    )
    return doc.table(("Optimised again", "Rate", "Gain", "Relative gain"), rows, caption)


def _certificate(records: Sequence[DrawRecord]) -> Block:
    gain = _as_shown(np.mean([record["p5_gain"] for record in records]))
    bound = _as_shown(np.mean([record["p5_bound"] for record in records]))
    body = (
        "The phase subproblem P5 keeps the precoders, the receive filters and the MSE weights "
        f"fixed. Other phases raise its objective by {doc.number(gain)} bit/s/Hz, and none can "
        f"raise it by more than {doc.number(bound)}. This is no bound on the rate, which can gain "
        "more once the filters and the weights are updated."
    )
    return doc.text(body, "The certificate for the phases.")


def headroom_blocks(records: Sequence[DrawRecord]) -> list[Block]:
    """Say what is left to gain."""
    blocks = [
        doc.heading("What is left to gain", 1, "headroom"),
        _stationarity(records),
        _gains_table(records),
    ]
    if "phases_alone" not in records[0]:
        body = (
            "The phases were not examined alone: that needs α > 0 and from 1 to "
            f"{LARGEST_P5:,} elements."
        )
        blocks.append(doc.text(body))
    elif "p5_bound" in records[0]:  # A free modulus has no certificate.
        blocks.append(_certificate(records))
    return blocks
