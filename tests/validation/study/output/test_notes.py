"""The notes under a study's table."""

import pytest

from validation.study.definition.study_file import load_study
from validation.study.output.notes import stationarity_blocks


@pytest.mark.parametrize(("other_scheme", "is_advised"), [("mrt", True), ("accelerated", False)])
def test_the_accelerated_solver_is_advised_only_if_the_study_lacks_it(
    tmp_path, other_scheme, is_advised
):
    path = tmp_path / "study.toml"
    path.write_text(f'schemes = ["rjd", "{other_scheme}"]\ndraws = 3\n', "utf-8")
    rows = [{"scheme": "rjd", "far_from_stationary": 2}]

    (note,) = stationarity_blocks(load_study(path), rows)

    assert "on 2 of 3 draws" in note["text"]
    assert ("Add the scheme accelerated" in note["text"]) == is_advised
