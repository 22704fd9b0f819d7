"""The first iterations of the accelerated solver, on its two back ends."""

from functools import partial

from refimpl import Scenario
from refimpl.model.channels import TRANSMISSIONS
from refimpl.tolerances import PRECODER_ITERATIONS, STEPS_PER_ITERATION
from validation.cases import tolerances as tol
from validation.cases.networks import Setting, named_rng
from validation.checks.framework.check import Check
from validation.checks.framework.evidence import Evidence
from validation.checks.framework.subject import Subject
from validation.report import document as doc

ITERATIONS = 6  # In a large network, the last of these begins with steps on the precoders alone.
SMALL = Scenario(L=3, K=3, R=1, N=10)
LARGE = Scenario(L=40, K=6, R=4, N=50, Mu=1, p_max=1e-3)

# Every step evaluates the rate at least once, so a run that takes those extra steps exceeds this.
LEAST_EVALUATIONS = (ITERATIONS + PRECODER_ITERATIONS) * STEPS_PER_ITERATION


def check_same_path(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Compare the rates that the two back ends reach, and the evaluations that they take.

    The runs stop long before they converge, so their rates agree only if they took the same steps.
    A back end that skipped or added a stage would also differ in its count of evaluations.
    """
    rows = []
    for size, scenario in (("small", SMALL), ("large", LARGE)):
        channels = scenario.draw(named_rng(setting.seed, "same path", size))
        for transmission in TRANSMISSIONS:
            name = f"{size}, {transmission}"
            run = partial(subject.solve, channels, "accelerated", transmission, tol=0)
            reference = run(max_iter=ITERATIONS, backend="reference")
            compiled = run(max_iter=ITERATIONS, backend="compiled")

            count_difference = abs(compiled.evaluations / reference.evaluations - 1)
            evidence.measure("evaluations", count_difference, tol.SAME_EVALUATIONS, name)
            rate_difference = abs(compiled.rate - reference.rate)
            evidence.measure(
                "rate (bit/s/Hz)", rate_difference, tol.SAME_RATE, name, near_by_design=True
            )
            if size == "large" and transmission == "noncoherent":
                took_precoder_steps = reference.evaluations > LEAST_EVALUATIONS
                evidence.holds("runs without precoder steps", took_precoder_steps, name)

            rate = f"{reference.rate:.6f}"
            rows.append((name, reference.evaluations, compiled.evaluations, rate, rate_difference))

    columns = ("Network", "Evaluations, NumPy", "Compiled", "Rate, NumPy", "Difference")
    caption = (
        f"The NumPy and the compiled solver after {ITERATIONS} iterations from one start. The rate "
        "and its difference between the two are in bit/s/Hz."
    )
    evidence.show(doc.table(columns, rows, caption))


SAME_PATH = Check(
    id="same-path",
    title="The same algorithm in NumPy and in compiled code",
    question=(
        "From one start, does the accelerated solver take the same path in NumPy and compiled?"
    ),
    method=(
        f"Both run {ITERATIONS} iterations at ordinary SNR, on a small network and on one with "
        f"{LARGE.L} APs and {LARGE.R * LARGE.N} elements. The large one must take the extra steps "
        "on the precoders alone."
    ),
    run=check_same_path,
    catches=("kernels drop the error",),
)
