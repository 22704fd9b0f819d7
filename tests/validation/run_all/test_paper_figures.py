"""The manuscript's figures have the curves that its text describes, and computed captions."""

import math
from types import SimpleNamespace

import numpy as np
import pytest

from refimpl import Scenario, solve
from validation.cases.profiles import PAPER
from validation.claims.simulated_network import Lab
from validation.harness.statistics import estimate, stored
from validation.run_all.findings import best_case, cascaded_errors, irs_map, p1_cost
from validation.run_all.paper_captions import remarks
from validation.run_all.paper_figures import PAPER_FIGURES, _load
from validation.study.execution.tasks import HISTORY_MARKS
from validation.study.output.summary import QUANTILES

RJD = {"rjd", "rjd-2bit", "rjd-1bit"}
ALL_SCHEMES = RJD | {"no-irs", "upper-bound"}
SETTING = SimpleNamespace(scenario=Scenario(), profile=PAPER, seed=0)


def remarks_with(name, rate_of):
    """Return a figure's remarks, where `rate_of(scheme, point)` gives each mean."""
    study = _load(name, SETTING)
    rows = []
    for point in study.points:
        for scheme in study.schemes:
            rate = rate_of(scheme, point)
            history = [rate * min(mark, point.get("N", 1)) for mark in HISTORY_MARKS]
            row = {
                "point": point,
                "scheme": scheme,
                "rate": stored(estimate([rate])),
                "outage": stored(estimate([rate / 100])),
                "history": [stored(estimate([mean])) for mean in history],
                "user_rate_quantiles": [] if math.isnan(rate) else list(rate * QUANTILES),
            }
            rows.append(row)
    return remarks(name, study, rows, SETTING.scenario)


@pytest.mark.parametrize("name", ["csi-error", "elements", "location", "path-loss", "reflection"])
def test_a_comparison_has_all_five_schemes(name):
    assert set(_load(name, SETTING).schemes) >= ALL_SCHEMES


def test_the_other_figures_have_the_curves_of_the_text():
    convergence = _load("convergence", SETTING)
    assert set(convergence.schemes) == RJD
    assert convergence.sweep["N"] == [20, 50]
    assert _load("error-type", SETTING).sweep["error_links"] == ["D", "G", "S"]


@pytest.mark.parametrize(("name", "count"), [("reflection", 1), ("elements", 4), ("location", 13)])
def test_the_network_without_irs_is_simulated_again_only_where_it_changes(name, count):
    study = _load(name, SETTING)
    assert len(set(study.cells_of(["no-irs"]))) == count
    assert len(set(study.cells_of(["rjd"]))) == len(study.points)


@pytest.mark.parametrize("change", [{"N": 10}, {"alpha": 0.4}, {"exponent_irs": 3.0}])
def test_the_rate_without_irs_does_not_depend_on_their_settings(change):
    def rate(scenario):
        return solve(scenario.draw(0).without_irs(), max_iter=5).rate

    scenario = Scenario(L=2, K=2, N=4)
    assert rate(scenario.replace(**change)) == pytest.approx(rate(scenario), rel=1e-12)


@pytest.mark.parametrize("name", PAPER_FIGURES)
@pytest.mark.parametrize("rate", [10.0, math.nan])
def test_every_figure_has_a_remark_even_if_all_draws_failed(name, rate):
    by_kind = remarks_with(name, lambda scheme, point: rate)
    assert set(by_kind) == set(_load(name, SETTING).figures)
    text = " ".join(by_kind.values())
    assert "manuscript's Fig." in text
    assert "nan" not in text.split()


def test_the_caption_on_elements_describes_the_manuscripts_scale_at_each_error():
    def rate_of(scheme, point):
        if scheme != "rjd" or point["error_scale"] == "nmse":
            return 50
        return point["N"] if point["kappa2"] == 0.001 else 100 - abs(point["N"] - 40)

    at_small_error, at_large_error = remarks_with("elements", rate_of)["rate"].split("κ² = 0.01")
    assert "rises from 10 bit/s/Hz at N = 10 to 100 bit/s/Hz at N = 100" in at_small_error
    assert "peaks with 100 bit/s/Hz at N = 40" in at_large_error


@pytest.mark.parametrize(("link", "count"), [("D", 0), ("S", 12)])
def test_the_caption_names_the_link_whose_error_costs_most(link, count):
    by_kind = remarks_with("error-type", lambda _, point: 5 if point["error_links"] == link else 9)
    assert by_kind["rate"].count(f"lowest with the error in {link} (5 bit/s/Hz)") == 3
    assert f"in S gives the lowest mean rate at {count} of the 12 pairs" in by_kind["rate"]


def test_the_caption_says_when_each_run_has_settled():
    text = remarks_with("convergence", lambda scheme, point: 1)["convergence"]
    assert "ends at 20 bit/s/Hz, and is within 1% of that by iteration 20." in text
    assert "ends at 50 bit/s/Hz, and is within 1% of that by iteration 60." in text


class FormulaSimulator:
    """Gives rates by a formula, and notes the scenarios in which no-irs is asked for."""

    def __init__(self):
        self.without_irs = set()

    def label(self, scheme):
        return scheme

    def records(self, scenario, scheme, transmission, seed, draws, **solver):
        rate = 10 + scenario.alpha * scenario.N * (0.1 - 10 * scenario.kappa2)
        if scheme == "accelerated-average":
            rate *= 1 + scenario.kappa2
        if scheme == "no-irs":
            self.without_irs.add(scenario)
            rate = 10
        refit = {"rate": rate, "steps": 1}
        record = {"status": "ok", "rate": rate, "average_rate": rate, "realised": [rate]}
        record |= {"iterations": 1, "reach": [], "refits": {"1": refit, "2": refit}}
        return iter([record] * draws)


def figure_in(section):
    (figure,) = [block for block in section["blocks"] if block["type"] == "figure"]
    return figure


def test_each_panel_of_the_best_case_has_the_network_without_irs():
    simulator = FormulaSimulator()
    figure = figure_in(best_case.section(Lab(simulator, Scenario(), 0, 2), PAPER))
    for panel in figure["panels"]:
        (without_irs,) = [curve for curve in panel["series"] if curve["key"] == "no-irs"]
        assert np.array_equal(without_irs["y"], [10] * len(without_irs["x"]))
    assert len(figure["panels"]) == 4
    assert {(scenario.N, scenario.alpha) for scenario in simulator.without_irs} == {(20, 1)}


def test_the_map_quotes_the_largest_gain_beside_the_largest_loss():
    section = irs_map.section(Lab(FormulaSimulator(), Scenario(), 0, 2), PAPER)
    caption = figure_in(section)["caption"]
    assert "+99.0% at best (κ² = 0.0001, N = 100) and by −900.0% at worst (κ² = 0.1," in caption
    assert "κ² = 0.001, the change is between +9.0% and +90.0%" in caption
    settings = [row[0]["text"] for row in section["blocks"][-1]["rows"]]
    assert settings[:2] == ["Noncoherent, N = 100, κ² = 0.0001", "Noncoherent, N = 100, κ² = 0.1"]


def test_the_caption_on_cascaded_errors_describes_each_error_level():
    section = cascaded_errors.section(Lab(FormulaSimulator(), Scenario(kappa2=0.002), 0, 2), PAPER)
    caption = figure_in(section)["caption"]
    assert "At κ² = 0.002, the mean rate with cascaded errors rises" in caption
    assert "At κ² = 0.02, the mean rate with cascaded errors falls" in caption


def test_the_cost_of_solving_p2_is_given_at_its_least_and_its_most():
    section = p1_cost.section(Lab(FormulaSimulator(), Scenario(N=4), 0, 2), PAPER)
    text = section["blocks"][0]["text"]
    assert "The smallest gain from designing for P1 is +0.1%, at κ² = 0.001" in text
    assert "The largest is +10.0%, at κ² = 0.1" in text
