"""The section on a design's rate, average rate, realised rate and outage."""

from collections.abc import Sequence

import numpy as np

from refimpl import Channels
from validation.audit.measurements import DrawRecord, Request
from validation.report import document as doc
from validation.report.blocks import Block

DECIMALS = 9  # of a standard error, so that mere rounding shows as 0
LEAST_PLOTTED_SPREAD = 1e-9  # bit/s/Hz; with perfect CSI the realised rate has no distribution


def _cells(rate: float, average: float, realised: float, outage: float) -> list[str]:
    return [f"{rate:.4f}", f"{average:.4f}", f"{realised:.4f}", doc.percent(outage)]


def _rates_table(channels: Channels, records: Sequence[DrawRecord]) -> Block:
    """Return a row for each user, and one for their weighted sum."""
    rates = np.mean([record["user_rates"] for record in records], axis=0)
    averages = np.mean([record["user_average_rates"] for record in records], axis=0)
    realised = np.mean([record["user_realised_rates"] for record in records], axis=0)
    outages = np.mean([record["user_outages"] for record in records], axis=0)
    rows = []
    for k, weight in enumerate(channels.weights):
        rows.append([str(k + 1), weight, *_cells(rates[k], averages[k], realised[k], outages[k])])

    of_the_sum = _cells(
        rate=float(np.mean([record["rate"] for record in records])),
        average=float(np.mean([record["average_rate"] for record in records])),
        realised=float(np.mean([record["realised_rate"] for record in records])),
        outage=float(np.mean([record["outage"] for record in records])),
    )
    rows.append(["Weighted sum", "", *of_the_sum])

    columns = ("User", "Weight", "Rate", "Average rate", "Realised rate", "Outage")
    return doc.table(columns, rows, "In bit/s/Hz.")


def _definitions(records: Sequence[DrawRecord], request: Request) -> Block:
    """Say what the table's columns mean."""
    errors = [record["average_rate_error"] for record in records]
    error_of_the_mean = doc.number(round(np.linalg.norm(errors) / len(records), DECIMALS))
    threshold = "the design's rate"
    if request.outage_rate is not None:
        threshold = f"{request.outage_rate:g} bit/s/Hz"
    return doc.text(
        "The rate takes the CSI error at its mean covariance. "
        "The average rate is the manuscript's eq. (9), and its standard error here is "
        f"{error_of_the_mean}. The realised rate is on true channels that the receivers know. "
        "A user's outage is how often its realised rate is below its rate. The outage of the sum "
        f"is how often the realised sum rate is below {threshold}. These use "
        f"{request.samples:,} drawn CSI errors for each draw of the channels."
    )


def _distribution_figure(records: Sequence[DrawRecord]) -> Block:
    """Plot the distribution of the realised rate on the first draw, with the rate beside it."""
    quantiles = records[0]["realised_quantiles"]
    rate = records[0]["rate"]
    shares = np.linspace(0, 1, len(quantiles))
    curves = [
        doc.series("Realised rate", quantiles, shares, style="line"),
        doc.series("Rate", [rate, rate], [0, 1], style="guide"),
    ]
    panel = doc.panel("Sum rate (bit/s/Hz)", "Share of true channels below", curves)
    if len(records) > 1:
        caption = (
            "Distribution of the design's realised sum rate over drawn CSI errors, on the first "
            "draw of the channels. The vertical line is the design's rate on that draw."
        )
    else:
        caption = (
            "Distribution of the design's realised sum rate over drawn CSI errors. "
            "The vertical line is the design's rate."
        )
    return doc.figure("realised", caption, [panel])


def rate_blocks(channels: Channels, records: Sequence[DrawRecord], request: Request) -> list[Block]:
    """Give the three rates and the outage, in total and per user."""
    blocks = [
        doc.heading("Rates", 1, "rates"),
        _rates_table(channels, records),
        _definitions(records, request),
    ]
    if np.ptp(records[0]["realised_quantiles"]) > LEAST_PLOTTED_SPREAD:
        blocks.append(_distribution_figure(records))
    return blocks
