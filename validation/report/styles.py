"""The look of our figures. Each scheme keeps one colour and one marker in all of them."""

import json
from contextlib import AbstractContextManager
from typing import NamedTuple

import matplotlib

from validation.report.blocks import Curve, Panel
from validation.report.fonts import fonts_for

COLUMN_INCHES = 3.5  # The width of a journal's column.

# The colour and the marker of each scheme.
# The colours are from the colour-blind-safe palettes of Okabe and Ito and of Paul Tol.
SCHEME_STYLES = {
    "rjd": ("#0072B2", "o"),
    "rjd-2bit": ("#009E73", "s"),
    "rjd-1bit": ("#E69F00", "^"),
    "no-irs": ("#555555", "x"),
    "upper-bound": ("#000000", "v"),
    "ceiling": ("#661100", "_"),
    "non-robust": ("#CC79A7", "D"),
    "accelerated": ("#D55E00", "*"),
    "accelerated-2bit": ("#882255", "P"),
    "random-phases": ("#56B4E9", "<"),
    "rzf": ("#999933", ">"),
    "mrt": ("#AAAAAA", "+"),
    "rjd-sdr": ("#44AA99", "h"),
    "rjd-printed": ("#AA4499", "X"),
    "accelerated-free": ("#117733", "p"),
    "accelerated-average": ("#332288", "8"),
    "rjd-2bit-once": ("#88CCEE", "s"),
    "rjd-1bit-once": ("#CC6677", "^"),
    "rjd-literal": ("#997700", "d"),
    "rjd-with-u": ("#CC3311", "v"),
    "rjd-mm": ("#6699CC", "1"),
    "rjd-manifold": ("#994455", "2"),
    "rjd-sdr-lowrank": ("#44AA99", "H"),
    "sum-gain": ("#EE7733", "3"),
    "small-cells": ("#997700", "4"),
    "rzf-1stream": ("#666633", ">"),
    "rjd-2bit-refit": ("#228833", "d"),
    "rjd-1bit-refit": ("#EE3377", "^"),
}
_LINE_STYLES = {"upper-bound": "--", "no-irs": "--", "ceiling": "-."}  # The rest are solid.

# Curves that are not one of those schemes take these in turn.
_OTHER_COLOURS = ("#332288", "#CC6677", "#117733", "#E69F00", "#56B4E9", "#AA4499", "#999933")
_OTHER_MARKERS = "pHd8os^v"

_SETTINGS = {
    "font.size": 8,
    "axes.titlesize": 8,
    "legend.fontsize": 7,
    "text.parse_math": False,  # A $ in a user's label is a dollar sign.
    "text.usetex": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e6e6e6",
    "lines.linewidth": 1.2,
    "lines.markersize": 3.8,
    "svg.hashsalt": "irs-cellfree",
    "pdf.fonttype": 42,
}


class Look(NamedTuple):
    """What sets one curve apart from the others, in Matplotlib's notation."""

    colour: str
    marker: str
    line_style: str


def look_of(curve: Curve, position: int) -> Look:
    """Return the look of a panel's curve.

    A curve that is no known scheme takes it from its key if that is a number, and otherwise from
    its position in the panel.
    """
    key = curve["key"]
    if key in SCHEME_STYLES:
        colour, marker = SCHEME_STYLES[key]
    else:
        turn = int(key) if key.isdigit() else position
        colour = _OTHER_COLOURS[turn % len(_OTHER_COLOURS)]
        marker = _OTHER_MARKERS[turn % len(_OTHER_MARKERS)]
    return Look(colour, marker, _LINE_STYLES.get(key, "-"))


def our_settings(panel: Panel) -> AbstractContextManager[None]:
    """Return a context in which Matplotlib has our settings, and fonts for the panel's text."""
    fonts = fonts_for(json.dumps(panel, ensure_ascii=False))
    settings = _SETTINGS | {"font.family": list(fonts.families)}
    return matplotlib.rc_context(settings)  # type: ignore[arg-type]  # Its stubs want literal keys.
