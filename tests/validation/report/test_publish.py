"""Rendering blocks as HTML, PDF, figures and LaTeX, and writing them into a folder."""

import base64
import io
import re

import pytest
from pypdf import PdfReader

from tests.support.reports import html_in
from validation.harness.parallel.workers import Engine
from validation.report import document as doc
from validation.report.figures import draw_panel
from validation.report.provenance import provenance
from validation.report.publish import publish
from validation.report.typst_to_latex import to_latex

# Each of these would be markup, or a command, in one of the formats.
AWKWARD_TEXTS = [
    "<script>alert(1)</script>",
    "#import x",
    r"$\frac{a$ and $b$",
    "_lead_ *bold*",
    r"back\slash",
    "=SUM(A1)",
]


def panel_with(text):
    """Return a panel that shows the text four times."""
    return doc.panel(text, text, [doc.series(text, [1, 2], [1, 2])], text)


def results_with(text):
    """Return results that have the text in every place where a user's text can stand."""
    blocks = [
        doc.heading(text, 1),
        doc.text(text, text),
        doc.table([text], [[text]], text),
        doc.figure("f", text, [panel_with(text)]),
    ]
    return {"kind": "study", "title": text, "summary": blocks, "provenance": provenance(0, {})}


def drawn(panel, suffix):
    _, files = draw_panel(("f", panel, [suffix]))
    return files[suffix]


@pytest.fixture(scope="module", params=AWKWARD_TEXTS)
def text(request):
    return request.param


@pytest.fixture(scope="module")
def folder(tmp_path_factory, text):
    """A report that is full of the text."""
    folder = tmp_path_factory.mktemp("report")
    publish(results_with(text), folder, Engine(1))
    return folder


@pytest.fixture(scope="module")
def figure_page(text):
    """The one page of an exported figure that shows the text."""
    return PdfReader(io.BytesIO(drawn(panel_with(text), "pdf"))).pages[0]


def test_text_stays_text_in_the_html(text, folder):
    html = html_in(folder)
    assert "<script" not in html
    assert html.count(text.replace("<", "&lt;").replace(">", "&gt;")) >= 8


def test_text_stays_text_in_an_embedded_image(folder):
    image = base64.b64decode(re.search('base64,([^"]*)', html_in(folder))[1])
    assert b"<script" not in image


def test_text_stays_text_in_the_pdf(text, folder):
    assert PdfReader(folder / "report.pdf").pages[0].extract_text().count(text) >= 7


def test_text_stays_text_in_an_exported_figure(text, figure_page):
    shown = figure_page.extract_text().replace(" ", "")
    assert shown.count(text.replace(" ", "")) == 4


def test_an_exported_figure_is_one_column_wide(figure_page):
    assert figure_page.mediabox.width == 3.5 * 72


def test_a_logarithmic_axis_with_nothing_to_show_is_still_drawn():
    panel = doc.panel("x", "y", [doc.series("", [1, 2], [None, 0])], xscale="log", yscale="log")
    assert drawn(panel, "png").startswith(b"\x89PNG")


def test_a_word_with_no_known_latex_is_an_error():
    with pytest.raises(ValueError, match="kappa"):
        to_latex("kappa^2")


def test_a_failed_write_leaves_the_earlier_report_whole(tmp_path):
    publish(results_with("first"), tmp_path, Engine(1))
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}

    def full_disk(staging):
        raise OSError("No space left on device")

    with pytest.raises(OSError, match="No space"):
        publish(results_with("second"), tmp_path, Engine(1), add_files=full_disk)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
