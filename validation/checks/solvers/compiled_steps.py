"""Each compiled kernel against the NumPy step that it replaces.

The kernels work in units in which the noise, the power limits and α are all 1, and keep the
precoders in a layout of their own, X. So each NumPy result is brought into those units first.
"""

from functools import partial

import numpy as np

from refimpl import Design, solve
from refimpl.arrays import LN2, ComplexArray
from refimpl.ascent.gradients import rate_gradient
from refimpl.kernels import ascent, network, phases, precoder, relaxation
from refimpl.kernels.jit import entry
from refimpl.methods import prepare
from refimpl.model.design import on_circle
from refimpl.rjd.bcd import rjd
from refimpl.rjd.precoder import diagonal_blocks
from refimpl.runs import Stopping
from refimpl.tolerances import SWEEP_GAIN, SWEEPS
from validation.cases import by_loops
from validation.cases import tolerances as tol
from validation.cases.networks import Case, Setting
from validation.cases.residuals import relative
from validation.checks.framework.check import Check, factored_channels
from validation.checks.framework.evidence import Evidence
from validation.checks.framework.subject import Subject, steps_of


class _StepComparison:
    """Both back ends at one design. Each method gives them one input, and compares the results."""

    def __init__(
        self, name: str, case: Case, design: Design, subject: Subject, evidence: Evidence
    ) -> None:
        self.name = name
        self.channels = case.channels
        self.transmission = case.transmission
        self.problem = case.problem
        self.design = design
        self.subject = subject
        self.evidence = evidence

        # Each antenna's power limit, in a shape that multiplies W.
        self.watts = by_loops.antenna_limits(self.channels)[:, None, :, None]

        # The compiled side: the problem and the design as packed, and the rate with its gradient.
        self.compiled_problem = prepare(self.problem, "compiled")
        self.network = network.pack(self.problem)
        X, self.u = network.pack_design(self.problem, design)
        self.point = entry(ascent.evaluate)(self.network, X, self.u, self.problem.phases.movable)

        # The NumPy side: Y and Ū.
        self.aux = subject.auxiliaries(self.problem, design)

    def _record(
        self, step: str, compiled: ComplexArray | float, reference: ComplexArray | float
    ) -> None:
        self.evidence.measure(step, relative(compiled, reference), tol.ROUNDING, self.name)

    def compare_auxiliaries(self) -> None:
        """Compare the rate, and the matrices M that both subproblems are built from."""
        rate = self.subject.rate(self.channels, *self.design, self.transmission)
        self._record("rate", self.point.aux.nats / LN2, rate)

        _, M = self.aux.weighted(self.channels)
        self._record("M = w Y Ū Yᴴ", self.point.aux.M, M * self.channels.noise[:, None, None])

    def compare_precoder_step(self) -> ComplexArray:
        """Compare P3 and its optimum, and return the precoders that the kernels find."""
        P3 = self.subject.precoder_problem(self.problem, self.design.theta, self.aux)
        A, C = entry(precoder.precoder_problem)(self.network, self.point.aux)
        amplitudes = np.sqrt(self.watts).ravel()
        self._record("A", A, diagonal_blocks(P3.A * np.outer(amplitudes, amplitudes), len(A)))
        self._record("C", network.unpack_design(self.problem, C, self.u).W, P3.C * self.watts)

        one_iteration = Stopping(tol=0, max_iter=1)
        compiled_W = (
            self.compiled_problem.precoders_alone().rjd(self.design, one_iteration).design.W
        )
        reference_W = self.subject.solve_precoders(P3, self.design.W).W
        self._record("P3's objective", P3.value(compiled_W), P3.value(reference_W))
        return compiled_W

    def compare_two_iterations(self) -> None:
        """Compare the rates after two whole iterations of RJD."""
        two_iterations = Stopping(tol=0, max_iter=2)
        reference = rjd(self.problem, self.design, two_iterations, steps_of(self.subject))
        compiled = self.compiled_problem.rjd(self.design, two_iterations)
        self._record("rate after two iterations", compiled.rate, reference.rate)

    def compare_gradient(self) -> None:
        """Compare the gradients. The rate is appended, to give a scale where they are near zero."""
        nats, by_W, by_phase = rate_gradient(self.problem, self.design)
        by_W = by_W * self.channels.serving[:, :, None, None]
        by_X, _ = network.pack_design(self.problem, Design(by_W * self.watts, self.design.theta))
        reference = np.append(by_X.ravel().view(float), by_phase[: len(self.u)])
        self._record(
            "gradient, with the rate",
            np.append(self.point.gradient, nats),
            np.append(reference, nats),
        )

    def compare_phase_step(self, W: ComplexArray) -> None:
        """Compare P5 for the precoders W, and what ASO makes of it with and without a grid."""
        alpha = self.channels.alpha
        P5 = self.subject.phase_problem(self.problem, W, self.aux)
        X, _ = network.pack_design(self.problem, Design(W, self.design.theta))
        (Z_real, Z_imaginary), omega = entry(phases.phase_problem)(self.network, X, self.point.aux)
        self._record("Z", Z_real + 1j * Z_imaginary, alpha**2 * P5.Z)
        self._record("ω", omega, alpha * P5.omega)

        for bits in (None, 2):
            start = on_circle(self.design.theta.ravel(), alpha, bits)
            compiled = relaxation.aso(P5, start, bits, SWEEP_GAIN, SWEEPS)
            reference = self.subject.aso(P5, start, bits)
            self._record("P5's objective after ASO", P5.value(compiled), P5.value(reference))


def _compare_quasi_newton_steps(case: Case, evidence: Evidence) -> None:
    """Compare the rates after one iteration of the accelerated solver, which is ten steps."""
    run = partial(
        solve, case.channels, "accelerated", case.transmission, start=case.start, max_iter=1
    )
    compiled = run(backend="compiled")
    reference = run(backend="reference")
    difference = relative(compiled.rate, reference.rate)
    evidence.measure("rate after ten quasi-Newton steps", difference, tol.ROUNDING, case.name)


def check_compiled_steps(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Give each kernel and its NumPy step the same input, and compare what they return.

    Most other checks test the NumPy steps against the mathematics. This one carries their evidence
    over to the kernels. Taken one step at a time, the two may differ only by rounding.
    """
    for case in setting.cases("compiled"):
        for name, design in case.iterates():
            comparison = _StepComparison(name, case, design, subject, evidence)
            comparison.compare_auxiliaries()
            W = comparison.compare_precoder_step()
            if np.all(case.channels.var_D > 0):  # P3 is then strictly convex, so there is one path.
                comparison.compare_two_iterations()
            comparison.compare_gradient()
            if case.has_phases:
                comparison.compare_phase_step(W)
        _compare_quasi_newton_steps(case, evidence)


COMPILED = Check(
    id="compiled",
    title="The compiled code against the plain NumPy code",
    question="Does every compiled step give what the same step in NumPy gives?",
    formula="Y macron(U) = V^(-1) B, quad Y macron(U) Y^H = V^(-1) B B^H T^(-1)",
    method=(
        "Both get the same input at each step. The compiled steps use the identities above and "
        "never form Ū. P3 is compared by its objective, since its minimiser need not be unique."
    ),
    run=check_compiled_steps,
    catches=("term (a) dropped", "error in G left out of A"),
    runs_on=factored_channels,
)
