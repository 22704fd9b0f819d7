"""The rate and the constraints, against a second implementation with plain loops."""

from typing import NamedTuple

import numpy as np

from refimpl import Channels, Design, user_rates
from refimpl.choices import Modulus
from refimpl.model.feasible import feasible_set
from validation.cases import by_loops
from validation.cases.networks import Case, Setting
from validation.checks.framework.check import Check, any_channels
from validation.checks.framework.evidence import Evidence
from validation.checks.framework.subject import Subject

SAME_VIOLATION = 1e-8
FEASIBILITY = 1e-6  # the violation that a feasible design may have, stated here a second time


class _Trial(NamedTuple):
    """A design, and the constraints that it is held to."""

    name: str
    design: Design
    modulus: Modulus = "fixed"
    bits: int | None = None


def _trials(case: Case) -> list[_Trial]:
    """Return designs that break each kind of constraint, and one that breaks none.

    They are made from the case's start, which has full power and moduli below α.
    """
    W, theta = case.start
    on_circle = case.start_on_circle.theta
    just_off_zero_phase = np.full(theta.shape, case.channels.alpha * np.exp(1e-3j))
    return [
        _Trial("1.3 times the amplitude", Design(1.3 * W, on_circle)),
        _Trial("small moduli", Design(W / 2, theta)),
        _Trial("small free moduli", Design(W / 2, theta), modulus="free"),
        _Trial("large free moduli", Design(W, 1.2 * on_circle), modulus="free"),
        _Trial("off the grid", Design(W, just_off_zero_phase), bits=2),
    ]


def _nearest_feasible(channels: Channels, trial: _Trial) -> Design:
    """Return the feasible design that is nearest to a trial's."""
    W, theta = trial.design
    shrinkage = np.sqrt(np.minimum(channels.p_max / by_loops.powers(W), 1))

    moduli = np.minimum(abs(theta), channels.alpha) if trial.modulus == "free" else channels.alpha
    # The one trial with a grid has all its phases next to zero.
    phases = theta / abs(theta) if trial.bits is None else np.ones(theta.shape)
    return Design(W * shrinkage[:, None, None, None], moduli * phases)


def _check_constraints(channels: Channels, trial: _Trial, evidence: Evidence) -> None:
    """Compare the feasible set's violation, verdict and projection with those stated here."""
    name, design, modulus, bits = trial
    feasible = feasible_set(channels, bits, modulus)

    true_violation = by_loops.violation(channels, *design, bits, free=modulus == "free")
    reported_violation = max(feasible.violations(design).values())
    difference = abs(reported_violation - true_violation)
    evidence.measure("reported against true violation", difference, SAME_VIOLATION, name)

    is_refused = bool(feasible.infeasibility(design))
    is_infeasible = true_violation > FEASIBILITY
    evidence.holds("wrong verdicts on feasibility", is_refused == is_infeasible, name)

    projected = feasible.project(design)
    nearest = _nearest_feasible(channels, trial)
    evidence.same("nearest feasible design", projected.W, nearest.W, name)
    evidence.same("nearest feasible design", projected.theta, nearest.theta, name)


def check_rate_by_loops(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Compare refimpl's rates with those that `by_loops` adds up stream by stream.

    The two share no code, and refimpl works on stacked matrices, so they would hardly share a
    mistake. Designs with known faults then test how the constraints are measured.
    """
    wider_cases = [] if setting.draws else list(setting.wider_cases("loops"))
    for case in (*wider_cases, *setting.cases("loops")):
        channels = case.channels
        expected = by_loops.user_rates(channels, *case.start, case.transmission)

        by_user = user_rates(channels, *case.start, case.transmission)
        evidence.same("each user's rate", by_user, expected, case.name)
        weighted_sum = subject.rate(channels, *case.start, case.transmission)
        evidence.same("weighted sum", weighted_sum, expected @ channels.weights, case.name)

    for case in wider_cases[:2]:  # one with G and S, and one with cascaded channels
        for trial in _trials(case):
            _check_constraints(case.channels, trial, evidence)


RATE_BY_LOOPS = Check(
    id="rate-by-loops",
    title="The corrected rate by plain loops",
    question=(
        "Is the rate right for any modulus and for cascaded channels, and are violations "
        "reported as they are?"
    ),
    formula="R = sum_k w_k log_2 (det T_k \\/ det V_k)",
    method=(
        "A second implementation, which calls none of the first, adds up each stream's signal, "
        "interference and error. Designs with known faults test the constraints."
    ),
    run=check_rate_by_loops,
    catches=("term (b) dropped",),
    runs_on=any_channels,
)
