"""A study's figures with their axes and captions, and the note on the draws that they leave out.

Both a study's own report and the main report, for the manuscript's figures, show these. `panels`
builds what is inside a figure.
"""

import math
from collections.abc import Iterable, Sequence

from refimpl.model.constraints import per_what
from validation.report import document as doc
from validation.report.blocks import Block, Panel, Paragraph
from validation.report.folder import FIGURE_FORMATS
from validation.study.definition.sweep import Study
from validation.study.output.panels import (
    MOST_PANELS,
    RATE,
    Axis,
    Quantity,
    convergence_panels,
    distribution_panels,
    layout_panel,
    single_point_panel,
    sweep_panels,
)
from validation.study.output.point_names import describe_point
from validation.study.output.summary import Row, failure_count, rows_by_scheme
from validation.study.schemes import CEILING

# The label of the x axis, by the first swept key.
AXES = {
    "kappa2": "Normalised CSI error κ²",
    "chi": "Users' centre χ (m)",
    "user_x": "Users' position x (m)",
    "alpha": "Reflecting efficiency α",
    "N": "Elements per IRS, N",
    "K": "Users, K",
    "L": "APs, L",
    "cluster_size": "APs that serve each user",
    "power_limit": "Kind of power limit",
    "exponent_irs": "Path-loss exponent of the IRS links",
    "p_max": "Power per AP (W)",
    "p_max_dbm": "Power per AP (dBm)",
    "noise": "Noise power (W)",
    "noise_dbm": "Noise power (dBm)",
}
_LOGARITHMIC_SPAN = 50  # An axis is logarithmic once its ends are this factor apart.
_MOST_POINTS_NAMED = 3  # in the table of failed draws
_MOST_CAUSES_NAMED = 2


# The x axis


def sweep_axis(study: Study) -> Axis:
    """Return the x axis of a study that has a sweep."""
    key, values = next(iter(study.sweep.items()))
    is_numeric = all(type(value) in (int, float) for value in values)
    scale = "linear"
    if is_numeric and min(values) > 0 and max(values) >= _LOGARITHMIC_SPAN * min(values):
        scale = "log"
    return Axis(key, _axis_label(study, key), is_numeric, scale)


def _axis_label(study: Study, key: str) -> str:
    """Return the label of a swept key. That of the power says what the limit applies to."""
    label = AXES.get(key, key)
    if key not in ("p_max", "p_max_dbm"):
        return label
    if "power_limit" in study.sweep:
        return label.replace("per AP", "limit")
    power_limit = study.drawn(study.points[0], 0).power_limit
    return label.replace("per AP", per_what(power_limit))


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


def failure_blocks(study: Study, rows: Sequence[Row]) -> list[Block]:
    """Count the designs that were infeasible or missing, and give their causes."""
    lines: list[list[doc.CellContent]] = []
    for scheme, scheme_rows in rows_by_scheme(rows).items():
        if any(failure_count(row) for row in scheme_rows):
            draws = len(scheme_rows) * study.draws
            infeasible = sum(row["infeasible"] for row in scheme_rows)
            errors = sum(row["errors"] for row in scheme_rows)
            which = _failed_draws(scheme_rows)
            causes = _causes(scheme_rows)
            lines.append([study.labels[scheme], draws, infeasible, errors, which, causes])
    if not lines:
        return []

    note = "They are left out of the means below, which may flatter their scheme."
    columns = ("Scheme", "Draws", "Infeasible", "No design", "Which, counted from 0", "Causes")
    return [doc.text(note, "Some designs failed."), doc.table(columns, lines)]


def _failed_draws(rows: Iterable[Row]) -> str:
    """Name the first few failed draws, as in "draw 0, 3 at N = 4; draw 1 at N = 8"."""
    by_point = [_failed_draws_at_point(row) for row in rows if row["failed_draws"]]
    if len(by_point) > _MOST_POINTS_NAMED:
        by_point = [*by_point[:_MOST_POINTS_NAMED], "…"]
    return "; ".join(by_point)


def _failed_draws_at_point(row: Row) -> str:
    numbers = [str(draw) for draw in row["failed_draws"]]
    if failure_count(row) > len(numbers):
        numbers.append("…")
    if row["point"]:
        return f"draw {', '.join(numbers)} at {describe_point(row['point'])}"
    return f"draw {', '.join(numbers)}"


def _causes(rows: Iterable[Row]) -> str:
    messages = [message for row in rows for message in row["messages"]]
    distinct = list(dict.fromkeys(messages))
    return "; ".join(distinct[:_MOST_CAUSES_NAMED])
