"""The parts of the accelerated solver's search over streams, each against what it should do.

The search takes a design apart into streams, builds beams for other choices of the streams to
serve, and ascends from each. It also tries nulling starts, in which each AP is paired with one user
and the phases cancel the links between the pairs.
"""

import itertools

import numpy as np

from refimpl import Channels, Design
from refimpl.arrays import ComplexArray, IndexArray, RealArray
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
from validation.cases.crowded import NetworkKind
from validation.cases.networks import EARLY, Case, Setting, named_rng
from validation.checks.framework.check import Check
from validation.checks.framework.evidence import Evidence
from validation.checks.framework.subject import Subject
from validation.checks.solvers.measurements import measure_feasibility

NULLING_START = 2  # the number of the start whose phases null the interference
KINDS_OF_START = 5  # the first start, and the four kinds that take turns after it


def _received(channels: Channels, design: Design, transmission: Transmission) -> ComplexArray:
    """Return what user k receives of user i's streams, over its noise, shape (K, K, Mu, Mu)."""
    H = by_loops.links(channels, design.theta)
    return by_loops.covariances(H, design.W, transmission) / channels.noise[:, None, None, None]


def _link_gains(channels: Channels, design: Design) -> RealArray:
    """Return the power gain from each AP to each user, shape (L, K)."""
    return np.linalg.norm(by_loops.links(channels, design.theta), axis=(2, 3)) ** 2


def _paired_users(design: Design) -> IndexArray:
    """Return the user who gets most of each AP's power, shape (L,)."""
    return np.linalg.norm(design.W, axis=(2, 3)).argmax(axis=1)


def _cross_gain(channels: Channels, design: Design) -> float:
    """Return the gain of the links between the pairs, over that of the links within them."""
    gains = _link_gains(channels, design)
    is_paired = np.eye(channels.K, dtype=bool)[_paired_users(design)]
    return float(gains[~is_paired].sum() / gains[is_paired].sum())


def _check_taking_apart(case: Case, subject: Subject, evidence: Evidence) -> None:
    """Taking a design apart into streams must lose nothing, and other choices must be feasible."""
    channels, transmission = case.channels, case.transmission
    design = case.after(EARLY)
    streams = subject.find_streams(case.problem, design)

    # A group is the antennas that send the same symbols: one AP, or all APs if they are coherent.
    # The streams of several groups mix at the receiver, so that their SINRs do not give the rate.
    groups = len(streams.sinr)
    if groups == 1:
        from_sinrs = np.log2(1 + streams.sinr).sum(axis=(0, 2))
        user_rates = by_loops.user_rates(channels, *design, transmission)
        evidence.same("rates from the SINRs", from_sinrs, user_rates, case.name)

    is_served = streams.sinr > SERVED * min(streams.sinr.max(), 1)
    evidence.holds(
        "wrong sets of served streams", np.array_equal(streams.served, is_served), case.name
    )

    rebuilt = streams.serving(streams.served)
    if groups > 1:
        evidence.same(
            "the design, put together again",
            _received(channels, rebuilt, transmission),
            _received(channels, design, transmission),
            case.name,
            tol.LONG_RUN,
        )

    for choice in other_choices(streams):
        measure_feasibility(evidence, channels, streams.serving(choice), case.name)


def _check_zero_forcing(rng: np.random.Generator, subject: Subject, evidence: Evidence) -> None:
    """At high SNR, beams for a new choice must reach the chosen users alone, and use the power."""
    name = "80 dB"
    channels = NetworkKind(L=2, K=4, Mb=2, snr_db=80).draw(rng)
    channels = channels.replace(p_max=(1e8, 4e8), noise=rng.uniform(1, 3, channels.K))
    problem = make_problem(channels, "coherent")
    streams = subject.find_streams(problem, random_start(problem, rng))

    is_chosen = np.array([True, False, True, True])
    design = streams.serving(is_chosen[None, :, None])

    # One row for each chosen user, with the power that it receives of each user's stream.
    powers = _received(channels, design, "coherent")[is_chosen][..., 0, 0].real
    shares = powers / powers.max(axis=1, keepdims=True)
    own_stream_alone = np.eye(channels.K)[is_chosen]
    evidence.same("zero-forcing for a choice", shares, own_stream_alone, name, tol.LONG_RUN)

    highest_load = max(by_loops.powers(design.W) / channels.p_max)
    evidence.same("its busiest AP's power", highest_load, 1, name)


def _check_nulling_starts(rng: np.random.Generator, evidence: Evidence) -> None:
    """With many elements, the phases alone must keep the best single-antenna pairs apart."""
    name = "3 pairs"
    channels = NetworkKind(L=3, K=3, Mb=1, N=60, snr_db=0, direct=0.5).draw(rng)
    channels = channels.replace(alpha=0.8, noise=(1, 2, 3))
    problem = make_problem(channels)
    first_start = random_start(problem, rng)
    (nulling,) = nulling_starts(problem, first_start)

    # The best pairing has the highest sum rate when there is no interference.
    snrs = _link_gains(channels, first_start) * channels.p_max[:, None] / channels.noise
    pair_rates = np.log1p(snrs)
    aps = range(channels.L)
    pairings = itertools.permutations(range(channels.K))
    best_pairing = max(pairings, key=lambda users: pair_rates[aps, users].sum())
    is_best = tuple(_paired_users(nulling)) == best_pairing
    evidence.holds("pairings that are not the best", is_best, name)

    for design in (nulling, numbered_start(problem, NULLING_START, rng)):
        evidence.measure("links between pairs", _cross_gain(channels, design), tol.LONG_RUN, name)
    evidence.same("the pairs' powers", by_loops.powers(nulling.W), channels.p_max, name)


def _stand_still(problem: Problem, design: Design, stopping: Stopping) -> Run:
    """Take no step, in the place of an ascent on a noncoherent network."""
    rate = by_loops.rate(problem.channels, *design, "noncoherent")
    return Run(design, np.array([rate]), Stop.TOLERANCE, evaluations=1)


def _check_search_keeps_the_best(
    rng: np.random.Generator, subject: Subject, evidence: Evidence
) -> None:
    """The search must end no lower than a nulling start, or than a design that it is handed."""
    name = "6 pairs"
    channels = NetworkKind(L=6, K=6, Mb=1, N=80, snr_db=10, direct=0).draw(rng)  # Only θ can null.
    problem = prepare(make_problem(channels), "compiled")
    first_start = random_start(problem, rng)
    nulling = nulling_starts(problem, first_start)[0]
    nulling_rate = by_loops.rate(channels, *nulling, "noncoherent")

    result = subject.search(channels, start=first_start)
    shortfall = 1 - result.rate / nulling_rate
    evidence.measure("shortfall from a nulling start", shortfall, tol.ROUNDING, name)

    # With an ascent that takes no step, the search can only gain by taking the better design.
    better = Design(result.W, result.theta)
    weaker = Design(0.7 * result.W, result.theta)
    run = _stand_still(problem, weaker, Stopping())
    kept = search(problem, run, Stopping(), _stand_still, users_compete=True, others=[better])
    shortfall = 1 - by_loops.rate(channels, *kept.design, "noncoherent") / result.rate
    evidence.measure("shortfall from a given design", shortfall, tol.ROUNDING, name)


def _check_later_starts(rng: np.random.Generator, evidence: Evidence) -> None:
    """Every kind of start must be feasible, whether or not the users compete for the antennas."""
    crowded = NetworkKind(L=1, K=5, Mb=4, N=6)
    roomy = NetworkKind(L=2, K=2, Mb=32, N=6)
    for transmission in TRANSMISSIONS:
        for kind, should_compete in ((crowded, True), (roomy, False)):
            name = f"K = {kind.K}, Mb = {kind.Mb}, {transmission}"
            channels = kind.draw(rng)
            problem = make_problem(channels, transmission)
            starts = [numbered_start(problem, index, rng) for index in range(KINDS_OF_START)]

            is_right = users_compete(problem, starts[0]) == should_compete
            evidence.holds("wrong answers on whether users compete", is_right, name)
            for start in starts:
                measure_feasibility(evidence, channels, start, name)


def check_stream_steps(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Measure by plain loops the designs that each part of the search builds.

    The search keeps only what gains, so a broken part would merely make it miss some optima, and
    few networks would show that. Here each part is tried where its right answer is known.
    """
    for case in setting.small_cases("stream steps"):
        _check_taking_apart(case, subject, evidence)
        at_low_snr = case.channels.replace(noise=1e4 * case.channels.noise)
        _check_taking_apart(case._replace(channels=at_low_snr), subject, evidence)

    rng = named_rng(setting.seed, "stream steps")
    _check_zero_forcing(rng, subject, evidence)
    _check_nulling_starts(rng, evidence)
    _check_search_keeps_the_best(rng, subject, evidence)
    _check_later_starts(rng, evidence)


STREAM_STEPS = Check(
    id="stream-steps",
    title="The parts of the search over streams",
    question="Do the moves and the later starts build the designs that they are meant to?",
    method=(
        "A design is taken apart into streams, whose SINRs must give its rates. Beams for another "
        "choice must be zero-forcing at high SNR, and a nulling start must keep pairs apart by the "
        "phases alone. Plain loops measure all of them."
    ),
    run=check_stream_steps,
    catches=("streams found without the error",),
)
