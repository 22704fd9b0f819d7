"""The figure of the outage, which becomes a sentence if the outage is zero throughout."""

import pytest

from refimpl import InputError
from validation import run_study

STUDY = {
    "schemes": ["mrt", "no-irs"],
    "draws": 2,
    "scenario": {"L": 2, "K": 2, "N": 4},
    "figures": ["outage"],
}


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    return tmp_path_factory.mktemp("outage") / "out"


@pytest.fixture(scope="module")
def never_in_outage(out):
    return run_study(STUDY | {"outage_rate": 0.001}, out, jobs=1)


def test_an_outage_of_zero_throughout_is_a_sentence_and_no_figure(never_in_outage, out):
    assert "No realised sum rate was below 0.001" in (out / "report.html").read_text("utf-8")
    assert not list(out.glob("figures/*"))


def test_asking_for_that_figure_gives_the_sentence(never_in_outage):
    with pytest.raises(InputError, match="No realised sum rate"):
        never_in_outage.figure("outage")


def test_any_other_outage_is_a_figure():
    always_in_outage = run_study(STUDY | {"outage_rate": 1000}, jobs=1)
    assert always_in_outage.figure("outage").axes[0].get_xlabel() == "Outage probability"
