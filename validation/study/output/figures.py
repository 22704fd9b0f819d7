"""A study's figures. `panels` builds what is inside a figure, and `captions` what is below it.

A study's own report shows these, and so does the main report, for the manuscript's figures.
"""

import math
from collections.abc import Mapping, Sequence

from validation.report import document as doc
from validation.report.blocks import Block, Panel, Paragraph
from validation.report.folder import FIGURE_FORMATS
from validation.study.definition.study import Study
from validation.study.output.axes import RATE, sweep_axis
from validation.study.output.captions import caption, outage_threshold
from validation.study.output.panels import (
    MOST_PANELS,
    Quantity,
    convergence_panels,
    distribution_panels,
    layout_panel,
    single_point_panel,
    sweep_panels,
)
from validation.study.output.summary import Row
from validation.study.schemes import CEILING


def study_figures(
    study: Study, rows: Sequence[Row], prefix: str = "", remarks: Mapping[str, str] | None = None
) -> list[Block]:
    """Return the figures that the study asks for, with `prefix` before each one's name.

    A figure with nothing to show is left out. An outage of zero throughout becomes a sentence.
    `remarks` holds more sentences for the captions, by the kind of figure.
    """
    remarks = remarks or {}
    blocks: list[Block] = []
    for kind in study.figures:
        if kind == "outage" and _has_no_outage(rows):
            blocks.append(_no_outage_paragraph(study))
            continue
        panels = _panels(study, rows, kind)
        if panels:
            text = caption(study, rows, kind, remarks.get(kind, ""))
            blocks.append(doc.figure(prefix + kind, text, panels))
    return blocks


def _panels(study: Study, rows: Sequence[Row], kind: str) -> list[Panel]:
    """Return the panels of one kind of figure."""
    designs = [row for row in rows if row["scheme"] != CEILING]
    match kind:
        case "rate":
            return _panels_of_means(study, rows, "rate", RATE)
        case "difference":
            others = [row for row in rows if row["scheme"] != study.first_scheme]
            return _panels_of_means(study, others, "difference", "Rate difference (bit/s/Hz)")
        case "average":
            return _panels_of_means(study, designs, "average_rate", "Average rate (bit/s/Hz)")
        case "outage":
            return _panels_of_means(study, designs, "outage", "Outage probability")
        case "cdf":
            return distribution_panels(study, rows)
        case "convergence":
            return convergence_panels(study, rows)
        case "layout":
            return [layout_panel(study)]
    raise KeyError(kind)


def _panels_of_means(
    study: Study, rows: Sequence[Row], quantity: Quantity, label: str
) -> list[Panel]:
    if not rows:
        return []
    if not study.sweep:
        return [single_point_panel(study, rows, quantity, label)]
    return sweep_panels(study, rows, quantity, label, sweep_axis(study))


def _has_no_outage(rows: Sequence[Row]) -> bool:
    """Say whether the outage was measured, and was zero wherever it was."""
    outages = [row["outage"]["mean"] for row in rows if row["outage"]["samples"]]
    return bool(outages) and not any(outages)


def _no_outage_paragraph(study: Study) -> Paragraph:
    body = (
        f"No realised sum rate was below {outage_threshold(study)}, for any scheme at any point. "
        f"Each draw was tried on {study.error_samples} true channels."
    )
    paragraph = doc.text(body, "No outage.")
    paragraph["in_place_of"] = "outage"
    return paragraph


# The files into which the panels are exported


def figure_files(study: Study) -> list[str]:
    """Return every name under which a run of the study may export a panel."""
    later_keys = list(study.sweep)[1:]
    panel_keys = [key for key in later_keys if key != study.lines]
    files = []
    for kind in study.figures:
        if kind == "layout":
            count = 1
        elif kind in ("cdf", "convergence"):
            count = min(len(study.points), MOST_PANELS)
            files += panel_files(kind, 1)  # Failed draws can leave these with a single panel.
        else:
            count = math.prod(len(study.sweep[key]) for key in panel_keys)
        files += panel_files(kind, count)
    return files


def panel_files(figure: str, panel_count: int) -> list[str]:
    """Return the files of a figure's panels, which are numbered from 1 if there are several."""
    names = [figure]
    if panel_count > 1:
        names = [f"{figure}-{number}" for number in range(1, panel_count + 1)]
    return [f"figures/{name}.{suffix}" for name in names for suffix in (*FIGURE_FORMATS, "csv")]
