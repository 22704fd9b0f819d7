"""The parts of the search over streams, each against what it is meant to do."""

import itertools
from functools import partial
from typing import Any

import numpy as np

from refimpl import Channels, Design
from refimpl.ascent.starts import nulling_starts, numbered_start
from refimpl.ascent.streams.choices import other_choices
from refimpl.ascent.streams.moves import search
from refimpl.ascent.streams.served import users_compete
from refimpl.choices import Transmission
from refimpl.methods import prepare
from refimpl.model.channels import TRANSMISSIONS
from refimpl.model.problem import Problem, make_problem
from refimpl.rjd.start import random_start
from refimpl.runs import Run, Stop, Stopping
from refimpl.tolerances import SERVED
from validation.cases import by_loops
from validation.cases import tolerances as tol
from validation.cases.crowded import Kind
from validation.cases.networks import EARLY, Case, Setting, stream
from validation.checks.framework.check import Check
from validation.checks.framework.evidence import Evidence
from validation.checks.framework.subject import Subject
from validation.checks.solvers.convergence import measure_feasibility

Array = Any


def _received(ch: Channels, design: Design, transmission: Transmission) -> Array:
    """Return what user k receives of user i's streams, over its noise, shape (K, K, Mu, Mu)."""
    H = [[by_loops.link(ch, design.theta, l, k) for k in range(ch.K)] for l in range(ch.L)]
    return by_loops.covariances(np.array(H), design.W, transmission) / ch.noise[:, None, None, None]


def _gains(ch: Channels, design: Design) -> Array:
    """Return the gain from each AP to each user."""
    links = [[by_loops.link(ch, design.theta, l, k) for k in range(ch.K)] for l in range(ch.L)]
    return np.linalg.norm(links, axis=(2, 3)) ** 2


def _users(design: Design) -> Array:
    """Return the user who gets most of each AP's power."""
    return np.linalg.norm(design.W, axis=(2, 3)).argmax(axis=1)


def _cross_links(ch: Channels, design: Design) -> float:
    """Return the gain from each AP to the users that it does not serve, over that to its own."""
    gains, own = _gains(ch, design), np.eye(ch.K, dtype=bool)[_users(design)]
    return float(gains[~own].sum() / gains[own].sum())


def _same_design(case: Case, subject: Subject, evidence: Evidence) -> None:
    """Taking a design apart into streams loses nothing."""
    ch, design, transmission = case.channels, case.after(EARLY), case.transmission
    found = subject.find_streams(case.problem, design)
    if len(found.sinr) == 1:  # the streams of several groups mix at the receiver
        rates = by_loops.user_rates(ch, *design, transmission)
        evidence.same("rates from the SINRs", np.log2(1 + found.sinr).sum((0, 2)), rates, case.name)
    counts = found.sinr > SERVED * min(found.sinr.max(), 1)
    evidence.holds("wrong sets of served streams", np.array_equal(found.served, counts), case.name)
    again = found.serving(found.served)
    if len(found.sinr) > 1:
        ours, whole = (_received(ch, each, transmission) for each in (again, design))
        evidence.same("the design, put together again", ours, whole, case.name, tol.LONG_RUN)
    for mask in other_choices(found):
        measure_feasibility(evidence, case.name, ch, found.serving(mask))


def _zero_forcing(rng: np.random.Generator, subject: Subject, evidence: Evidence) -> None:
    """At high SNR, beams for a new choice reach the chosen users alone, and use the power."""
    ch = Kind(2, 4, 2, snr_db=80).draw(rng).replace(p_max=(1e8, 4e8), noise=rng.uniform(1, 3, 4))
    problem = make_problem(ch, "coherent")
    found = subject.find_streams(problem, random_start(problem, rng))
    chosen = np.array([True, False, True, True])
    design = found.serving(chosen[None, :, None])
    powers = _received(ch, design, "coherent")[chosen][..., 0, 0].real
    shares = powers / powers.max(axis=1, keepdims=True)
    evidence.same("zero-forcing for a choice", shares, np.eye(4)[chosen], "80 dB", tol.LONG_RUN)
    evidence.same("its busiest AP's power", max(by_loops.powers(design.W) / ch.p_max), 1, "80 dB")


def _nulling(rng: np.random.Generator, evidence: Evidence) -> None:
    """With many elements, the phases alone keep single-antenna pairs apart."""
    ch = Kind(3, 3, 1, N=60, snr_db=0, direct=0.5).draw(rng).replace(alpha=0.8, noise=(1, 2, 3))
    problem = make_problem(ch)
    like = random_start(problem, rng)
    (first,) = nulling_starts(problem, like)
    worth = np.log1p(_gains(ch, like) * ch.p_max[:, None] / ch.noise)
    best = max(itertools.permutations(range(3)), key=lambda users: worth[range(3), users].sum())
    evidence.holds("pairings that are not the best", tuple(_users(first)) == best, "3 pairs")
    for design in (first, numbered_start(problem, 2, rng)):
        evidence.measure("links between pairs", _cross_links(ch, design), tol.LONG_RUN, "3 pairs")
    evidence.same("the pairs' powers", by_loops.powers(first.W), ch.p_max, "3 pairs")


def _pairs(rng: np.random.Generator, subject: Subject, evidence: Evidence) -> None:
    """Where only the phases can null, one start must be no worse than a design that does."""
    ch = Kind(6, 6, 1, N=80, snr_db=10, direct=0).draw(rng)
    problem = prepare(make_problem(ch), "compiled")
    like = random_start(problem, rng)
    nulled = by_loops.rate(ch, *nulling_starts(problem, like)[0], "noncoherent")
    found = subject.search(ch, start=like)
    measure = partial(evidence.measure, tolerance=tol.ROUNDING, case="6 pairs")
    measure("shortfall from a nulling start", 1 - found.rate / nulled)

    # With an ascent that takes no step, the search must still keep a better design.
    def stay(problem: Problem, design: Design, stopping: Stopping) -> Run:
        rate = by_loops.rate(ch, *design, "noncoherent")
        return Run(design, np.array([rate]), Stop.TOLERANCE, 1)

    better, weaker = (Design(scale * found.W, found.theta) for scale in (1, 0.7))
    run = stay(problem, weaker, Stopping())
    kept = search(problem, run, Stopping(), stay, users_compete=True, others=[better]).design
    measure(
        "shortfall from a given design", 1 - by_loops.rate(ch, *kept, "noncoherent") / found.rate
    )


def stream_steps(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Take designs apart, rebuild them for other choices, and try each kind of start."""
    for case in setting.small_cases("stream steps"):
        _same_design(case, subject, evidence)
        faint = case.channels.replace(noise=1e4 * case.channels.noise)
        _same_design(case._replace(channels=faint), subject, evidence)
    rng = stream(setting.seed, "stream steps")
    _zero_forcing(rng, subject, evidence)
    _nulling(rng, evidence)
    _pairs(rng, subject, evidence)
    for transmission in TRANSMISSIONS:
        for kind, expected in ((Kind(1, 5, 4, N=6), True), (Kind(2, 2, 32, N=6), False)):
            ch, name = kind.draw(rng), f"K = {kind.K}, Mb = {kind.Mb}, {transmission}"
            problem = make_problem(ch, transmission)
            starts = [numbered_start(problem, i, rng) for i in range(5)]
            is_right = users_compete(problem, starts[0]) == expected
            evidence.holds("wrong answers on whether users compete", is_right, name)
            for start in starts:
                measure_feasibility(evidence, name, ch, start)


STREAM_STEPS = Check(
    id="stream-steps",
    title="The parts of the search over streams",
    question="Do the moves and the later starts build the designs that they are meant to?",
    method=(
        "A design is taken apart into streams, whose SINRs must give its rates. Beams for another "
        "choice must be zero-forcing at high SNR, and a nulling start must keep pairs apart by the "
        "phases alone. Plain loops measure all of them."
    ),
    run=stream_steps,
    catches=("streams found without the error",),
)
