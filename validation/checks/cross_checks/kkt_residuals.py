"""The KKT conditions of P3."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from refimpl import Channels, Design
from refimpl.arrays import complex_normal
from refimpl.model.channels import TRANSMISSIONS
from validation.cases import tolerances as tol
from validation.cases.networks import Case, Setting, make_case, stream
from validation.checks.cross_checks.p3_against_cvxpy import both_routes
from validation.checks.framework.check import Check, factored_channels
from validation.checks.framework.evidence import Evidence
from validation.checks.framework.subject import Subject
from validation.report import document as doc


def _special_cases(setting: Setting) -> Iterator[tuple[Case, Design]]:
    """Yield P3s with slack limits, and with singular A under unequal limits."""
    for index in range(0 if setting.draws else setting.profile.small_cases):
        for transmission in TRANSMISSIONS:
            rng = stream(setting.seed, "singular", index, transmission)
            D = complex_normal(rng, (2, 1, 1 + index % 3, 1))
            channels = Channels(D=D, p_max=[1, 0.01], noise=10.0 ** -(index % 4))
            case = make_case(f"singular {index + 1}", channels, transmission, rng)
            for share in (1.0, 0.9, 0.3):
                yield case, Design(share * case.start.W, case.start.theta)
    for case in setting.cases("p3-slack"):
        loose = case.channels.replace(p_max=1e4 * case.channels.p_max)
        yield case._replace(name=f"{case.name}, slack", channels=loose), case.start


def kkt(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Measure the KKT residuals and the duality gap."""
    seen = Counter[str]()

    def examine(name: str, case: Case, design: Design) -> None:
        solution, squares = both_routes(subject, case, design)
        for quantity, value in squares.kkt_residuals(*solution).items():
            evidence.measure(quantity, value, tol.KKT, name)
        slack = squares.powers(squares.scaled(solution.W)) < 1 - 1e-6
        singular = np.any(np.linalg.matrix_rank(squares.operator) < squares.operator.shape[-1])
        seen.update(
            all=1, tight=int(not slack.all()), slack=int(slack.any()), singular=int(singular)
        )

    for case in setting.cases("p3-kkt"):
        for name, design in case.iterates():
            examine(name, case, design)
    for case, design in _special_cases(setting):
        examine(case.name, case, design)
    evidence.data["coverage"] = dict(seen)
    evidence.show(
        doc.text(
            f"Of {seen['all']} problems, {seen['tight']} had a tight power limit, {seen['slack']} "
            f"a slack one, and {seen['singular']} a singular A."
        )
    )


KKT = Check(
    id="p3-kkt",
    title="KKT conditions of the precoders",
    question=(
        "Do the precoders and their multipliers satisfy eq. (19) for the corrected P3, with no "
        "duality gap?"
    ),
    formula=(
        '(A + Lambda) X_k = C_k, quad p_l <= P_l^"max", quad lambda_l >= 0, quad lambda_l (p_l - '
        'P_l^"max") = 0'
    ),
    method=(
        "Residuals come from the sum-of-squares form. The Lagrangian's minimum at the solver's "
        "multipliers, found by least squares, bounds P3 from below."
    ),
    run=kkt,
    catches=("U for Ū", "always full power"),
    runs_on=factored_channels,
)
