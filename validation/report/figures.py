"""A panel as files: SVG, PDF and PNG images, and its data as CSV."""

import csv
import io
import re
import warnings
from collections.abc import Collection

from matplotlib.figure import Figure
from PIL import Image

from validation.report.blocks import Panel
from validation.report.document import as_text
from validation.report.plots import plot_panel
from validation.report.styles import our_settings

_DOTS_PER_INCH = 300


def panel_figure(panel: Panel) -> Figure:
    """Return a panel as a figure for the caller to keep."""
    with our_settings(panel):
        figure = plot_panel(panel)
        figure.draw_without_rendering()  # Ticks are made when first drawn, and need our settings.
    return figure


def draw_panel(job: tuple[str, Panel, Collection[str]]) -> tuple[str, dict[str, bytes]]:
    """Return a panel's name, and the content of its file in each format.

    The job is the name, the panel and the formats. They come as one argument, for a worker's sake.
    """
    name, panel, formats = job
    files = {"csv": _as_csv(panel)}
    image_formats = sorted(set(formats) - {"csv"}, reverse=True)  # SVG comes first.

    with our_settings(panel), warnings.catch_warnings():
        # `publish` gives one warning for all the characters that no font has.
        warnings.filterwarnings("ignore", "Glyph|Data has no positive")
        figure = plot_panel(panel)
        for suffix in image_formats:
            files[suffix] = _as_image(figure, suffix)
            figure.set_layout_engine("none")  # The first format has settled the layout.
    return name, files


def _as_image(figure: Figure, suffix: str) -> bytes:
    """Return a figure's file. It holds no date, so that equal figures give equal files."""
    if suffix == "png":
        return _as_png(figure)

    without_date = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
    stream = io.BytesIO()
    figure.savefig(stream, format=suffix, dpi=_DOTS_PER_INCH, metadata=without_date.get(suffix))
    if suffix == "svg":
        return short_paths(stream.getvalue())
    return stream.getvalue()


def _as_png(figure: Figure) -> bytes:
    """Return a PNG in 255 colours, which makes a plot's file a third of the size."""
    in_full_colour = io.BytesIO()
    figure.savefig(in_full_colour, format="tiff", dpi=_DOTS_PER_INCH)  # TIFF skips compression.

    image = Image.open(in_full_colour).convert("RGB").quantize(255, Image.Quantize.FASTOCTREE)
    stream = io.BytesIO()
    image.save(stream, "png", dpi=(_DOTS_PER_INCH, _DOTS_PER_INCH))
    return stream.getvalue()


def short_paths(svg: bytes) -> bytes:
    """Cut an SVG's coordinates to a thousandth of a point, and its white space to one blank."""

    def shorten(match: re.Match[bytes]) -> bytes:
        with_three_decimals = re.sub(rb"(\.\d{3})\d+", rb"\1", match[0])
        return re.sub(rb"\s+", b" ", with_three_decimals)

    coordinates_or_space_between_tags = rb' [dxy]="[^"]*"|>\s+<'
    return re.sub(coordinates_or_space_between_tags, shorten, svg)


def _csv_header(panel: Panel) -> list[str]:
    if panel.get("cells"):
        return [panel["ylabel"], panel["xlabel"], "gain (%)", "low", "high"]
    if panel.get("rows"):
        return ["curve", "scheme", panel["xlabel"], "low", "high"]
    return ["curve", panel["xlabel"], panel["ylabel"], "low", "high"]


def _as_csv(panel: Panel) -> bytes:
    """Return a panel's data, with one line for each point of each curve."""
    stream = io.StringIO()
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(map(as_text, _csv_header(panel)))

    row_names = panel.get("rows")
    for curve in panel["series"]:
        no_interval: list[float | None] = [None] * len(curve["x"])
        lows = curve.get("low", no_interval)
        highs = curve.get("high", no_interval)
        for x, y, low, high in zip(curve["x"], curve["y"], lows, highs, strict=True):
            if row_names and isinstance(x, int):
                x = row_names[x]
            writer.writerow(map(as_text, [curve["label"], x, y, low, high]))
    return stream.getvalue().encode()
