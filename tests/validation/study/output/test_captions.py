"""A study's captions say what is plotted, what the curves and panels are, and on which draws."""

import pytest

from validation.study.definition.study_file import load_study
from validation.study.output.captions import caption

SUCCEEDED = [{"infeasible": 0, "errors": 0}]
FAILED = [{"infeasible": 0, "errors": 1}]


@pytest.fixture
def caption_of(tmp_path):
    def describe(text, kind="rate", rows=SUCCEEDED, schemes='["rjd", "mrt"]', draws=3):
        path = tmp_path / "study.toml"
        path.write_text(f"schemes = {schemes}\ndraws = {draws}\n{text}", "utf-8")
        return caption(load_study(path), rows, kind)

    return describe


def test_a_sweep_names_its_axis_curves_panels_draws_and_transmission(caption_of):
    assert caption_of("[sweep]\np_max_dbm = [10, 20]\nK = [2, 3]") == (
        "Sum rate against the power limit. Each curve is one scheme. The panels differ in the "
        "number of users (K). The values are means over 3 channel draws, with 95% confidence "
        "intervals and noncoherent transmission."
    )


def test_a_setting_that_is_drawn_as_lines_makes_no_panels(caption_of):
    text = caption_of('lines = "K"\n[sweep]\nrician = [1, 2]\nK = [2, 3]')
    assert text.startswith("Sum rate against the setting rician.")
    assert "The curves differ in the scheme and in the number of users (K)." in text
    assert "panels" not in text


def test_without_a_sweep_the_schemes_are_rows(caption_of):
    assert caption_of("").startswith("Sum rate, with a row for each scheme.")


def test_one_draw_promises_no_interval(caption_of):
    assert "interval" not in caption_of("", draws=1)
    assert "interval" in caption_of("", draws=2)


def test_failed_draws_are_mentioned_only_if_there_are_any(caption_of):
    assert "failed" in caption_of("", rows=FAILED)
    assert "failed" not in caption_of("")


@pytest.mark.parametrize(("points", "is_cut"), [(6, False), (7, True)])
def test_it_says_when_points_have_no_panel(caption_of, points, is_cut):
    text = caption_of(f"[sweep]\nN = {list(range(1, points + 1))}", kind="cdf")
    assert ("At most 6 of" in text) == is_cut


def test_a_users_label_is_quoted_as_text(caption_of):
    text = caption_of('[labels]\nno-irs = "{0} <b>#x"', schemes='["no-irs"]')
    assert "“{0} <b>#x” is the network without IRSs." in text
