"""Algorithm 3 with semidefinite relaxation (SDR) in the place of ASO as its phase step."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from refimpl import Scenario
from refimpl.convex.sdr import sdr_phase_step
from refimpl.model.channels import TRANSMISSIONS
from refimpl.rjd.bcd import rjd
from refimpl.runs import Stopping
from validation.cases.networks import Case, Setting, make_case, named_rng
from validation.checks.framework.check import Check
from validation.checks.framework.evidence import Evidence
from validation.checks.framework.subject import Subject, steps_of
from validation.checks.solvers.measurements import measure_fall, measure_feasibility
from validation.report import document as doc

# It is small, since every iteration solves a semidefinite program.
SCENARIO = Scenario(L=2, R=1, K=2, Mb=2, N=8, ap_x=(80, 120))


def _cases(setting: Setting) -> Iterator[Case]:
    """Yield half as many draws as other checks take, and at least one, under each transmission."""
    draws = max(setting.profile.full_cases // 2, 1)
    for index in range(draws):
        for transmission in TRANSMISSIONS:
            rng = named_rng(setting.seed, "rjd-sdr", index, transmission)
            yield make_case(f"draw {index + 1}", SCENARIO.draw(rng), transmission, rng)


def check_sdr_in_the_loop(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Check that the algorithm still ascends with SDR, and show its rate beside that with ASO.

    SDR's phases come from random rounding, which by itself does not promise a gain. The two runs
    may head for different local optima, so their final rates are not judged.
    """
    iterations = setting.profile.sdr_iterations
    stopping = Stopping(max_iter=iterations)
    aso_steps = steps_of(subject)

    rows = []
    for case in _cases(setting):
        sdr_steps = replace(aso_steps, update_phases=partial(sdr_phase_step, rng=case.rng))
        with_sdr = rjd(case.problem, case.start, stopping, sdr_steps)
        measure_fall(evidence, "fall of the rate over an iteration", with_sdr.history, case.name)
        measure_feasibility(evidence, case.channels, with_sdr.design, case.name)

        with_aso = rjd(case.problem, case.start, stopping, aso_steps)
        difference = with_aso.rate - with_sdr.rate
        rows.append((case.name, f"{with_aso.rate:.4f}", f"{with_sdr.rate:.4f}", difference))

    caption = f"The rate of Algorithm 3 in bit/s/Hz, after at most {iterations} iterations."
    evidence.show(doc.table(("Case", "With ASO", "With SDR", "Difference"), rows, caption))


SDR_IN_THE_LOOP = Check(
    id="rjd-sdr",
    title="SDR inside the loop",
    question="Does Algorithm 3 still ascend with SDR in place of ASO, and where does it end?",
    method=(
        "Both run from one start, on a scenario with two APs, two users and eight elements. The "
        "final rates are reported, not judged."
    ),
    run=check_sdr_in_the_loop,
    catches=("total for per-AP power",),
)
