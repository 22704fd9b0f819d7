"""The search over streams, against every subset of the users."""

from functools import partial

from refimpl import Design
from refimpl.model.channels import TRANSMISSIONS
from validation.cases import by_loops
from validation.cases import tolerances as tol
from validation.cases.crowded import Kind, best_signs, best_subset, identical_users, two_beams
from validation.cases.networks import Setting, stream
from validation.checks.framework.check import Check
from validation.checks.framework.evidence import Evidence
from validation.checks.framework.subject import Subject
from validation.checks.solvers.convergence import measure_feasibility
from validation.report import document as doc

_KINDS = (Kind(1, 3, 3, correlation=0.9), Kind(1, 5, 3, weighted=True), Kind(1, 4, 4, sight=0.8))


def stream_choice(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Compare with closed forms that enumerate the choices."""
    measure = partial(evidence.measure, tolerance=tol.OPTIMUM_ACCELERATED, told=True)
    for transmission in TRANSMISSIONS:
        ch, best = identical_users(stream(setting.seed, "identical"), 2, 3, transmission)
        found = subject.search(ch, transmission=transmission).rate
        name = "distance from serving one of identical users (bit/s/Hz)"
        measure(name, abs(found - best), case=transmission)
    reached = []
    for index in range(setting.profile.small_cases):
        rng, name = stream(setting.seed, "subsets", index), f"network {index + 1}"
        ch = _KINDS[index % len(_KINDS)].draw(rng)
        best, several = best_subset(ch), subject.search(ch, starts=4, seed=rng)
        design = Design(several.W, several.theta)
        measure("shortfall from the best subset (bit/s/Hz)", best - several.rate, case=name)
        evidence.same("reported rate", several.rate, by_loops.rate(ch, *design, "coherent"), name)
        measure_feasibility(evidence, name, ch, design)
        reached.append(subject.search(ch).rate >= best - tol.OPTIMUM_ACCELERATED)
        for direct in (0.0, 1.0):
            link = Kind(1, 1, 1, N=10, snr_db=0, direct=direct).draw(rng)
            distance = abs(subject.search(link, bits=1, seed=rng).rate - best_signs(link))
            measure("distance from the best signs (bit/s/Hz)", distance, case=name)
        link, capacity = two_beams(rng)
        found = subject.search(link, seed=rng).rate
        measure("distance from two fed beams (bit/s/Hz)", abs(found - capacity), case=name)
    evidence.show(
        doc.text(f"One start reached the best subset on {sum(reached)} of {len(reached)} networks.")
    )


STREAM_CHOICE = Check(
    id="stream-choice",
    title="The choice of streams, against every subset of users",
    question=(
        "Where users compete for the antennas, does the accelerated solver serve the right ones?"
    ),
    method=(
        "On small networks, zero-forcing with water-filling is worked out for every subset of the "
        "users, and four starts must reach the best. Identical users must get exactly the rate of "
        "serving one. With 1-bit phases, with and without a direct link, one start must match all "
        "2¹⁰ signs. Where a second stream pays only once the IRS is aligned, one start must reach "
        "water-filling over both beams."
    ),
    run=stream_choice,
    catches=("no moves between streams",),
)
