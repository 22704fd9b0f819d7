"""The benchmark's command. No test asserts a time."""

import json

from validation import benchmark
from validation.benchmark.studies import study_cost


def test_the_benchmark_reports_its_targets(tmp_path):
    assert benchmark.main(["--only", "quality", "--draws", "2", "--out", str(tmp_path)]) == 0
    targets = json.loads((tmp_path / "results.json").read_text())["targets"]
    assert len(targets) == 4
    assert targets[-1]["met"]  # That one is on the known optima, which no clock affects.


def test_a_study_is_measured_in_a_process_of_its_own():
    """The process runs a program that is held in a string, whose imports no linter checks."""
    cost = study_cost(["mrt"], draws=1)
    assert cost.seconds > 0
    assert cost.megabytes > 0
