"""Running the main report's command in the quick profile, and reading what it wrote."""

import json

import pytest

from validation.run_all import main


def run_quick(folder, *words):
    """Return the exit status and the content of results.json."""
    status = main(["--profile", "quick", "--jobs", "1", "--out", str(folder), *map(str, words)])
    return status, results_in(folder)


def results_in(folder):
    """Return the content of results.json, which must be strict JSON, with no NaN or infinity."""
    return json.loads((folder / "results.json").read_text(), parse_constant=pytest.fail)


def html_in(folder):
    return (folder / "report.html").read_text(encoding="utf-8")
