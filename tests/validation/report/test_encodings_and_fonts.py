"""Reports on machines whose terminal or fonts lack our symbols."""

import io
import re
import sys

import pytest

from refimpl import InputWarning
from refimpl.terminal.console import for_encoding
from validation.harness.parallel.workers import Engine
from validation.report import document as doc
from validation.report import figures, fonts, publish
from validation.report.provenance import provenance
from validation.report.terminal import show


@pytest.mark.parametrize("encoding", ["cp1252", "ascii", "cp437", "gbk"])
def test_numbers_stay_numbers_in_a_legacy_encoding(monkeypatch, encoding):
    values = [-0.11, 1e-6, -2.5e-12, 3e21]
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), encoding))
    show([doc.table(["θ"], [[value] for value in values]), doc.text("κ² ≤ 1")])
    sys.stdout.flush()

    printed = sys.stdout.buffer.getvalue().decode(encoding)
    assert "?" not in printed
    numbers = re.findall(r"-?\d[\d.e-]*", printed)
    assert [float(number) for number in numbers[: len(values)]] == values


def test_symbols_stay_as_they_are_in_utf_8():
    assert for_encoding("−2.5×10⁻¹² θ", "utf-8") == "−2.5×10⁻¹² θ"


@pytest.fixture
def only_stix_installed(monkeypatch):
    """Matplotlib ships STIX, which has letters that its default font lacks, but no Chinese."""
    stix = fonts.font_manager.findfont("STIXGeneral")
    monkeypatch.setattr(fonts, "installed_fonts", lambda: [stix])
    fonts._find_fonts.cache_clear()
    yield
    fonts._find_fonts.cache_clear()


def test_a_label_falls_back_on_an_installed_font(only_stix_installed):
    label = "\N{MATHEMATICAL BOLD CAPITAL A}"
    panel = doc.panel("x", "y", [doc.series(label, [1, 2], [1, 2])])
    _, files = figures.draw_panel(("figure", panel, ["svg"]))
    assert b"STIXGeneral" in files["svg"]


def test_letters_that_no_installed_font_has_give_a_warning(only_stix_installed, tmp_path):
    results = {"kind": "study", "title": "提出", "summary": [], "provenance": provenance(0, {})}
    with pytest.warns(InputWarning, match="no installed font has 出提"):
        publish.publish(results, tmp_path, Engine(1))
