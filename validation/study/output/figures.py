"""A study's figures with their captions. `panels` builds what is inside a figure.

A study's own report shows these, and so does the main report, for the manuscript's figures.
"""

import math
from collections.abc import Sequence

from validation.report import document as doc
from validation.report.blocks import Block, Panel, Paragraph
from validation.report.folder import FIGURE_FORMATS
from validation.study.definition.study import Study
from validation.study.output.axes import (
    RATE,
    sweep_axis,
)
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

# The x axis


# The figures


def study_figures(study: Study, rows: Sequence[Row], prefix: str = "") -> list[Block]:
    """Return the figures that the study asks for, with `prefix` before each one's name.

    A figure with nothing to show is left out. An outage of zero throughout becomes a sentence.
    """
    blocks: list[Block] = []
    for kind in study.figures:
        if kind == "outage" and _has_no_outage(rows):
            blocks.append(_no_outage_paragraph(study))
            continue
        panels = _panels(study, rows, kind)
        if panels:
            blocks.append(doc.figure(prefix + kind, _caption(study, kind), panels))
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


def _caption(study: Study, kind: str) -> str:
    """Return the caption of one kind of figure."""
    draws = study.draws
    transmission = study.solver.transmission
    about_means = f"Means with 95% intervals; {draws} draws, {transmission}."
    match kind:
        case "rate":
            return " ".join(["Sum rate.", about_means, *_about_bounds(study)])
        case "difference":
            baseline = study.labels[study.first_scheme].text
            return f"Rate less that of {baseline}, paired on shared draws. {about_means}"
        case "average":
            return (
                f"Average rate, eq. (9), over {study.error_samples} fresh errors for each draw. "
                f"{about_means}"
            )
        case "outage":
            return (
                f"How often the realised sum rate is below {_outage_threshold(study)}, over "
                f"{study.error_samples} true channels for each draw. {about_means}"
            )
        case "cdf":
            return f"Distribution of the users' rates; {draws} draws, {transmission}."
        case "convergence":
            sentences = ["Rate against iterations; a run that has stopped keeps its last rate."]
            if any(name.startswith("accelerated") for name in study.schemes):
                sentences.append("An accelerated iteration is ten quasi-Newton steps.")
            return " ".join([*sentences, about_means])
        case "layout":
            return "The layout seen from above."
    raise KeyError(kind)


def _about_bounds(study: Study) -> list[str]:
    """Return a sentence on each of the study's schemes that a reader would take for a bound."""
    sentences = []
    if "upper-bound" in study.schemes:
        sentences.append("Upper Bound is RJD with perfect CSI: a local optimum, and no true bound.")
    if CEILING in study.schemes:
        sentences.append("No design with the same IRSs and CSI error is above the ceiling.")
    return sentences


def _outage_threshold(study: Study) -> str:
    if study.outage_rate is None:
        return "the design's own rate"
    return f"{study.outage_rate:g} bit/s/Hz"


def _has_no_outage(rows: Sequence[Row]) -> bool:
    """Say whether the outage was measured, and was zero wherever it was."""
    outages = [row["outage"]["mean"] for row in rows if row["outage"]["samples"]]
    return bool(outages) and not any(outages)


def _no_outage_paragraph(study: Study) -> Paragraph:
    body = (
        f"No realised sum rate was below {_outage_threshold(study)}, for any scheme at any point. "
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


# The draws that the figures leave out
