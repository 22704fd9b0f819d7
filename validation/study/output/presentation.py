"""A study's statistics as tables and figures."""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from refimpl import Scenario
from refimpl.model.constraints import per_what
from refimpl.model.scenario import draw_seed, user_centres
from validation.harness.statistics import Estimate
from validation.report import document as doc
from validation.report.document import Block, Label
from validation.report.figures import SCHEME_STYLES
from validation.report.folder import FIGURE_FORMATS
from validation.study.definition.sweep import Point, Study
from validation.study.execution.tasks import HISTORY_MARKS
from validation.study.output.summary import QUANTILES, Row
from validation.study.schemes import CEILING, SCHEMES

RATE = "Sum rate (bit/s/Hz)"
MOST_PANELS = 6  # for figures with a panel at each point; results.json has every point
_SYMBOLS = {"kappa2": "κ²", "chi": "χ", "alpha": "α", "error_scale": "error scale"}
_SYMBOLS |= {"error_links": "error in", "error_model": "error model"}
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


def _value(value: Any) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)


def describe_point(point: Point) -> str:
    """Write settings as a panel's title."""
    names = {
        key: _SYMBOLS.get(key, key) + (" " if key.startswith("error") else " = ") for key in point
    }
    return ", ".join(names[key] + _value(value) for key, value in point.items())


def _key(study: Study, scheme: str) -> str:
    """A built-in scheme has its own colour; others are numbered, to keep theirs in every figure."""
    others = [name for name in study.schemes if name not in SCHEME_STYLES]
    return str(others.index(scheme)) if scheme in others else scheme


def _groups(rows: list[Row], by: Callable[[Row], Any]) -> dict[Any, list[Row]]:
    groups: dict[Any, list[Row]] = {}
    for row in rows:
        groups.setdefault(by(row), []).append(row)
    return groups


class Axis(NamedTuple):
    """The first swept setting, which runs along x."""

    key: str
    label: str
    is_numeric: bool
    scale: str

    def position(self, point: Point) -> float | str:
        """Return a point's number along the axis, or else its name."""
        return point[self.key] if self.is_numeric else _value(point[self.key])


def _axis_label(study: Study, key: str) -> str:
    label = AXES.get(key, key)
    if key not in ("p_max", "p_max_dbm"):
        return label
    if "power_limit" in study.sweep:
        return label.replace("per AP", "limit")
    power_limit = study.drawn(study.points[0], 0).power_limit
    return label.replace("per AP", per_what(power_limit))


def sweep_axis(study: Study) -> Axis:
    """Return the x axis of a study that has a sweep."""
    key, values = next(iter(study.sweep.items()))
    is_numeric = all(type(value) in (int, float) for value in values)
    is_logarithmic = is_numeric and min(values) > 0 and max(values) >= 50 * min(values)
    return Axis(key, _axis_label(study, key), is_numeric, "log" if is_logarithmic else "linear")


def _sweep_panels(study: Study, rows: list[Row], quantity: str, label: str) -> Iterator[Block]:
    """Plot a quantity against the first swept setting, with a panel for each of the others."""
    if not study.sweep:
        curves = [
            doc.series(
                "", [i], [Estimate(**row[quantity])], key=_key(study, row["scheme"]), style="points"
            )
            for i, row in enumerate(rows)
        ]
        labels = [study.labels[row["scheme"]] for row in rows]
        panel = doc.panel(label, "", curves, rows=[own.text for own in labels])
        if any(own.math for own in labels):
            panel["rows_math"] = [own.math for own in labels]
        yield panel
        return
    axis = sweep_axis(study)

    def rest(row: Row) -> str:
        return describe_point(
            {k: v for k, v in row["point"].items() if k not in (axis.key, study.lines)}
        )

    def line(row: Row) -> Label:
        name = study.labels[row["scheme"]]
        if study.lines is None:
            return name
        own = describe_point({study.lines: row["point"][study.lines]})
        return Label(own) if len(study.schemes) == 1 else name.followed_by(f", {own}")

    for title, in_panel in _groups(rows, rest).items():
        curves = []
        for (_, name), points in _groups(in_panel, lambda row: (row["scheme"], line(row))).items():
            if axis.is_numeric:
                points = sorted(points, key=lambda row: row["point"][axis.key])
            x = [axis.position(row["point"]) for row in points]
            key = "" if study.lines else _key(study, points[0]["scheme"])
            if any(row["errors"] + row["infeasible"] for row in points):
                name = name.followed_by(" (some draws failed)")
            curves.append(doc.series(name, x, [Estimate(**r[quantity]) for r in points], key=key))
        yield doc.panel(axis.label, label, curves, title, xscale=axis.scale)


def _point_panels(study: Study, rows: list[Row], kind: str) -> Iterator[Block]:
    points = list(_groups(rows, lambda row: describe_point(row["point"])).items())
    for index in np.unique(np.linspace(0, len(points) - 1, MOST_PANELS).round().astype(int)):
        title, at_point = points[index]
        curves = []
        for row in at_point:
            name, key = study.labels[row["scheme"]], _key(study, row["scheme"])
            if kind == "cdf" and len(row["user_rate_quantiles"]):
                curves.append(
                    doc.series(name, row["user_rate_quantiles"], QUANTILES, key=key, style="line")
                )
            elif kind == "convergence" and row["iterations"]["samples"]:
                history = [Estimate(**entry) for entry in row["history"][1:]]
                curves.append(doc.series(name, HISTORY_MARKS[1:], history, key=key, style="line"))
        if curves and kind == "cdf":
            yield doc.panel("Rate of one user (bit/s/Hz)", "Share of users below", curves, title)
        elif curves:
            yield doc.panel("Iteration", RATE, curves, title, xscale="log")


def _layout_panel(study: Study) -> Block:
    scenario = study.cells[0].source
    assert isinstance(scenario, Scenario)
    aps, surfaces, users = scenario.positions(draw_seed(study.seed, 0))
    nodes = {"APs": aps, "IRSs": surfaces, "Users, one draw": users}
    curves = [doc.series(name, at[:, 0], at[:, 1], style="points") for name, at in nodes.items()]
    circle = scenario.user_radius * np.exp(1j * np.linspace(0, 2 * np.pi, 49))
    for index, centre in enumerate(np.unique(user_centres(scenario))):
        edge = centre + circle
        label = "Users' disc" if index == 0 else ""
        curves.append(doc.series(label, edge.real, edge.imag, style="guide"))
    return doc.panel("x (m)", "y (m)", curves, equal=True)


def _has_no_outage(rows: list[Row]) -> bool:
    """Say whether the outage was measured, and was zero wherever it was."""
    outages = [row["outage"]["mean"] for row in rows if row["outage"]["samples"]]
    return bool(outages) and not any(outages)


def study_figures(study: Study, rows: list[Row], prefix: str = "") -> list[Block]:
    """Return the figures that the study asks for. An outage of zero throughout is a sentence."""
    first = next(iter(study.schemes))
    basis = f"{study.draws} draws, {study.solver.transmission}"
    means = f"Means with 95% intervals; {basis}."
    below = (
        "the design's own rate" if study.outage_rate is None else f"{study.outage_rate:g} bit/s/Hz"
    )
    bounds = " Upper Bound is RJD with perfect CSI: a local optimum, and no true bound."
    bounds *= "upper-bound" in study.schemes
    bounds += " No design with the same IRSs and CSI error is above the ceiling." * (
        CEILING in study.schemes
    )
    designs = [row for row in rows if row["scheme"] != CEILING]
    quasi_newton = any(name.startswith("accelerated") for name in study.schemes)
    steps = "An accelerated iteration is ten quasi-Newton steps. " if quasi_newton else ""
    others = [row for row in rows if row["scheme"] != first]
    makers: dict[str, tuple[str, Callable[[], Any]]] = {
        "layout": ("The layout seen from above.", lambda: [_layout_panel(study)]),
        "rate": (
            f"Sum rate. {means}{bounds}",
            lambda: _sweep_panels(study, rows, "rate", RATE),
        ),
        "difference": (
            f"Rate less that of {study.labels[first].text}, paired on shared draws. {means}",
            lambda: (
                _sweep_panels(study, others, "difference", "Rate difference (bit/s/Hz)")
                if others
                else []
            ),
        ),
        "average": (
            f"Average rate, eq. (9), over {study.error_samples} fresh errors for each draw. "
            f"{means}",
            lambda: (
                _sweep_panels(study, designs, "average_rate", "Average rate (bit/s/Hz)")
                if designs
                else []
            ),
        ),
        "cdf": (
            f"Distribution of the users' rates; {basis}.",
            lambda: _point_panels(study, rows, "cdf"),
        ),
        "outage": (
            f"How often the realised sum rate is below {below}, over {study.error_samples} true "
            f"channels for each draw. {means}",
            lambda: (
                _sweep_panels(study, designs, "outage", "Outage probability") if designs else []
            ),
        ),
        "convergence": (
            f"Rate against iterations; a run that has stopped keeps its last rate. {steps}{means}",
            lambda: _point_panels(study, rows, "convergence"),
        ),
    }
    blocks = []
    for kind in study.figures:
        caption, make_panels = makers[kind]
        if kind == "outage" and _has_no_outage(designs):
            sentence = (
                f"No realised sum rate was below {below}, for any scheme at any point. Each draw "
                f"was tried on {study.error_samples} true channels."
            )
            blocks.append(doc.text(sentence, "No outage.") | {"in_place_of": kind})
        elif panels := list(make_panels()):
            blocks.append(doc.figure(prefix + kind, caption, panels))
    return blocks


def figure_files(study: Study) -> list[str]:
    """Return every name under which a run of the study may export a panel."""
    later = [values for key, values in list(study.sweep.items())[1:] if key != study.lines]
    names = []
    for kind in study.figures:
        count = 1 if kind == "layout" else math.prod(map(len, later))
        if kind in ("cdf", "convergence"):  # failed draws can leave these with fewer panels
            count = min(len(study.points), MOST_PANELS)
            names.append(kind)
        names += [f"{kind}-{index + 1}" for index in range(count)] if count > 1 else [kind]
    return [f"figures/{name}.{suffix}" for name in names for suffix in (*FIGURE_FORMATS, "csv")]


def _which(rows: list[Row]) -> str:
    listed = []
    for row in (row for row in rows if row["failed_draws"]):
        more = ", …" * (row["infeasible"] + row["errors"] > len(row["failed_draws"]))
        place = f" at {describe_point(row['point'])}" if row["point"] else ""
        listed.append(f"draw {', '.join(map(str, row['failed_draws']))}{more}{place}")
    return "; ".join(listed[:3] + ["…"] * (len(listed) > 3))


def failure_blocks(study: Study, rows: list[Row]) -> list[Block]:
    """Count the designs that were infeasible or missing, and give their causes."""
    failures = []
    for scheme, own in _groups(rows, lambda row: row["scheme"]).items():
        infeasible, errors = (sum(row[name] for row in own) for name in ("infeasible", "errors"))
        if infeasible + errors:
            causes = list(dict.fromkeys(message for row in own for message in row["messages"]))
            total = len(own) * study.draws
            failures.append(
                (
                    study.labels[scheme],
                    total,
                    infeasible,
                    errors,
                    _which(own),
                    "; ".join(causes[:2]),
                )
            )
    if not failures:
        return []
    note = "They are left out of the means below, which may flatter their scheme."
    columns = ("Scheme", "Draws", "Infeasible", "No design", "Which, counted from 0", "Causes")
    return [doc.text(note, "Some designs failed."), doc.table(columns, failures)]


def stationarity_blocks(study: Study, rows: list[Row]) -> list[Block]:
    """Say where RJD stopped with much left to gain, since it would then be a weak baseline."""
    counts = []
    for scheme, own in _groups(rows, lambda row: row["scheme"]).items():
        far = sum(row["far_from_stationary"] for row in own)
        if scheme in SCHEMES and SCHEMES[scheme].runs_rjd and far:
            counts.append(f"{study.labels[scheme].text} on {far} of {len(own) * study.draws} draws")
    body = (
        f"{'; '.join(counts)}. It crawls at high SNR; add the scheme accelerated for a "
        f"strong baseline."
    )
    return [doc.text(body, "RJD stopped far from a stationary point:")] if counts else []


def definitions(study: Study) -> list[Block]:
    """Say in a line what each built-in scheme is, and where it is from."""
    lines = []
    for name in study.schemes:
        if name not in SCHEMES:
            continue
        definition = SCHEMES[name].definition
        if SCHEMES[name].source:
            definition += f" Source: {SCHEMES[name].source}."
        lines.append((f"{study.labels[name].text}.", definition))
    return [doc.bullets(lines)] if lines else []


def _is_timed_elsewhere(row: Row) -> bool:
    return bool(row["measured_elsewhere"] and row["seconds"]["samples"])


def study_table(study: Study, rows: list[Row]) -> Block:
    """Return every row's main statistics."""
    first = next(iter(study.schemes))
    columns = ["Scheme", "Valid", "Rate", "Difference", "Outage", "Iterations", "Time (ms)"]
    lines = [
        [
            *map(_value, row["point"].values()),
            study.labels[row["scheme"]],
            f"{row['rate']['samples']}/{study.draws}",
            Estimate(**row["rate"]),
            "–" if row["scheme"] == first else Estimate(**row["difference"]),
            row["outage"]["mean"],
            row["iterations"]["mean"],
            doc.number(1e3 * row["seconds"]["mean"]) + " †" * _is_timed_elsewhere(row),
        ]
        for row in rows
    ]
    if "average" in study.figures:
        columns += ["Average rate", "Its difference"]
        for line, row in zip(lines, rows, strict=True):
            paired = "–" if row["scheme"] == first else Estimate(**row["average_difference"])
            line += [Estimate(**row["average_rate"]), paired]
    opening = "Rates in bit/s/Hz with 95% intervals. Differences are paired with "
    caption = study.labels[first].preceded_by(opening).followed_by(".")
    if any(map(_is_timed_elsewhere, rows)):
        caption = caption.followed_by(" † Measured elsewhere.")
    return doc.table([*(_SYMBOLS.get(key, key) for key in study.sweep), *columns], lines, caption)
