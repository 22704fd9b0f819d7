"""Which code the key of a saved result covers."""

from pathlib import Path

import pytest

import refimpl
from validation.harness import fingerprint

ROOT = Path(refimpl.__file__).parents[1]


@pytest.mark.parametrize(
    "path",
    [
        "refimpl/runs.py",
        "refimpl/tolerances.py",
        "refimpl/kernels/bcd.py",
        "validation/study/execution/tasks.py",
    ],
)
def test_code_that_computes_results_is_covered(path):
    assert ROOT / path in fingerprint.computing_files()


@pytest.mark.parametrize("path", ["refimpl/__init__.py", "validation/report/document.py"])
def test_the_version_number_and_the_reports_are_not_covered(path):
    assert (ROOT / path).exists()
    assert ROOT / path not in fingerprint.computing_files()


def test_code_that_has_moved_does_not_drop_out_unnoticed(monkeypatch, tmp_path):
    monkeypatch.setattr(fingerprint, "_COMPUTING_CODE", {tmp_path: ("moved.py",)})
    with pytest.raises(FileNotFoundError, match="moved.py"):
        fingerprint.computing_files()
