"""The networks, designs and subproblems on which checks and claims run.

A `Case` is one network with a start. A `Setting` is what a run was asked for, and yields the cases.
Each check or claim asks for its cases under a name, its `purpose`, which seeds them. So it gets
the same networks whether it runs alone or with all the others.
"""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from refimpl import Channels, Design, Scenario, solve
from refimpl.arguments import ordinal
from refimpl.arrays import complex_normal
from refimpl.backends import numpy_seconds
from refimpl.choices import Modulus, Transmission
from refimpl.model.channels import TRANSMISSIONS
from refimpl.model.problem import Problem, make_problem
from refimpl.rjd.auxiliaries import auxiliaries
from refimpl.rjd.phases import PhaseProblem, phase_problem
from refimpl.rjd.precoder import precoder_problem, solve_precoders
from refimpl.rjd.start import random_start
from validation.cases.profiles import Profile

# The iterations of RJD (Algorithm 3) that lead to an early and to a late iterate.
EARLY = 2
LATE = 200

# Instances of P5 take turns to come from the designs after so many iterations.
_PHASE_INSTANCE_ITERATIONS = (0, EARLY, 30)

# Work on networks other than the manuscript's varies, so it may take this many times as long.
_OTHER_NETWORKS_SLOWDOWN = 50


class _SmallShape(NamedTuple):
    """The sizes of a small network, and what else sets it apart."""

    L: int
    R: int
    K: int
    Mb: int
    Mu: int
    N: int
    streams: int
    alpha: float
    error_level: float = 1.0  # multiplies every variance


# The sizes differ from one another, so that a swapped index shows.
_SMALL_SHAPES = (
    _SmallShape(L=2, R=2, K=3, Mb=3, Mu=2, N=3, streams=2, alpha=0.8),
    _SmallShape(L=3, R=1, K=2, Mb=2, Mu=3, N=5, streams=1, alpha=0.6),
    _SmallShape(L=1, R=3, K=2, Mb=1, Mu=1, N=2, streams=1, alpha=1.0),
    _SmallShape(L=2, R=0, K=3, Mb=4, Mu=2, N=0, streams=2, alpha=1.0),  # no IRS
    _SmallShape(L=3, R=2, K=2, Mb=2, Mu=2, N=3, streams=2, alpha=0.0),  # IRSs that reflect nothing
    _SmallShape(L=2, R=1, K=2, Mb=3, Mu=2, N=7, streams=1, alpha=0.9, error_level=0.0),
)
_SHAPES_THAT_SUIT_WIDER_MODELS = 3  # The first three have both reflecting IRSs and CSI error.


def named_rng(seed: int, *names: object) -> np.random.Generator:
    """Return a random generator that depends on the seed and the names alone."""
    return np.random.default_rng([seed, zlib.crc32(repr(names).encode())])


def _small_network(index: int, rng: np.random.Generator) -> tuple[Channels, int]:
    """Return an uneven network in which every error term matters, and its number of streams.

    Once the shapes are used up they repeat, with some sizes raised by one at random.
    """
    shape = _SMALL_SHAPES[index % len(_SMALL_SHAPES)]
    L, R, K, Mb, Mu, N = shape.L, shape.R, shape.K, shape.Mb, shape.Mu, shape.N
    if index >= len(_SMALL_SHAPES):
        L += int(rng.integers(2))
        K += int(rng.integers(2))
        Mb += int(rng.integers(2))
        N += int(rng.integers(2))

    channels = Channels(
        D=complex_normal(rng, (L, K, Mb, Mu)),
        G=0.6 * complex_normal(rng, (R, K, N, Mu)),
        S=0.7 * complex_normal(rng, (L, R, N, Mb)),
        p_max=rng.uniform(0.5, 2, L),
        noise=rng.uniform(0.2, 0.6, K),
        var_D=shape.error_level * rng.uniform(0.02, 0.08, (L, K)),
        var_G=shape.error_level * rng.uniform(0.03, 0.12, (R, K)),
        var_S=shape.error_level * rng.uniform(0.04, 0.16, (L, R)),
        weights=rng.permutation(np.linspace(0.6, 1.5, K)),
        alpha=shape.alpha,
    )
    return channels, shape.streams


def _with_cascaded_links(channels: Channels, rng: np.random.Generator) -> Channels:
    """Return the network with random cascaded channels and variances in the place of G and S."""
    L, R, K = channels.L, channels.R, channels.K
    return channels.without_irs().replace(
        cascaded=0.4 * complex_normal(rng, (L, R, K, channels.N, channels.Mb, channels.Mu)),
        var_cascaded=rng.uniform(0.02, 0.1, (L, R, K)),
    )


def rescaled(channels: Channels, factor: float) -> Channels:
    """Return the same network in other units, in which every design keeps its rate.

    The amplitudes that reach the users grow by `factor`, and the noise and variances by its square.
    """
    direct = {
        "D": factor * channels.D,
        "var_D": factor**2 * channels.var_D,
        "noise": factor**2 * channels.noise,
    }
    if channels.cascaded is None:
        return channels.replace(**direct, G=factor * channels.G, var_G=factor**2 * channels.var_G)
    return channels.replace(
        **direct,
        cascaded=factor * channels.cascaded,
        var_cascaded=factor**2 * channels.var_cascaded,
    )


class Case(NamedTuple):
    """A network under one transmission, with a start and a random generator of its own."""

    name: str
    channels: Channels
    transmission: Transmission
    start: Design
    rng: np.random.Generator

    @property
    def problem(self) -> Problem:
        """The problem with continuous phases of fixed modulus."""
        return make_problem(self.channels, self.transmission)

    @property
    def has_phases(self) -> bool:
        """Whether the IRSs reflect anything."""
        return self.start.theta.size > 0 and self.channels.alpha > 0

    @property
    def start_on_circle(self) -> Design:
        """The start with every modulus set to α, for a case that begins at random moduli."""
        W, theta = self.start
        return Design(W, self.channels.alpha * theta / abs(theta))

    def after(self, iterations: int) -> Design:
        """Return the design after some iterations of RJD from the start."""
        result = solve(
            self.channels, "rjd", self.transmission, start=self.start, tol=0, max_iter=iterations
        )
        return Design(result.W, result.theta)

    def iterates(self) -> Iterator[tuple[str, Design]]:
        """Yield the start, an early and a late iterate, each with a name."""
        for iterations in (0, EARLY, LATE):
            yield f"{self.name}, iterate {iterations}", self.after(iterations)

    def phase_problem(self, design: Design) -> PhaseProblem:
        """Return P5 as Algorithm 3 meets it: after the precoder step from `design`."""
        problem = self.problem
        aux = auxiliaries(problem, design)
        P3 = precoder_problem(problem, design.theta, aux)
        W = solve_precoders(P3, design.W).W
        return phase_problem(problem, W, aux)


def modulus_of(case: Case) -> Modulus:
    """Return "free" for the "any modulus" cases of `Setting.wider_cases`, and otherwise "fixed"."""
    return "free" if "any modulus" in case.name else "fixed"


def make_case(
    name: str,
    channels: Channels,
    transmission: Transmission,
    rng: np.random.Generator,
    streams: int | None = None,
) -> Case:
    """Return a case with a random start. Its name gains the transmission."""
    start = random_start(make_problem(channels, transmission), rng, streams)
    return Case(f"{name}, {transmission}", channels, transmission, start, rng)


@dataclass(frozen=True)
class Setting:
    """What a run was asked for, and the cases that follow from it."""

    profile: Profile
    seed: int = 0
    scenario: Scenario = Scenario()
    draws: tuple[Channels, ...] = ()  # the user's own channels, which replace the scenario
    modulus: Modulus = "fixed"  # what a user's solver is allowed

    @property
    def slowdown(self) -> float:
        """How many times as long as usual the work may take, given the profile and the networks."""
        manuscript = Scenario()
        if not self.draws and self.scenario == manuscript:
            return self.profile.slowdown

        sizes = self.draws[0].sizes if self.draws else self.scenario.sizes
        relative_cost = numpy_seconds(sizes, "rjd") / numpy_seconds(manuscript.sizes, "rjd")
        return _OTHER_NETWORKS_SLOWDOWN * self.profile.slowdown * max(relative_cost, 1) ** 2

    def small_cases(self, purpose: str, count: int | None = None) -> Iterator[Case]:
        """Yield `count` uneven small networks under each transmission, or the profile's number."""
        if count is None:
            count = self.profile.small_cases
        for index in range(count):
            for transmission in TRANSMISSIONS:
                rng = named_rng(self.seed, purpose, "small", index, transmission)
                channels, streams = _small_network(index, rng)
                yield make_case(f"small {index + 1}", channels, transmission, rng, streams)

    def wider_cases(self, purpose: str, count: int = 2) -> Iterator[Case]:
        """Yield small networks for the models that are wider than the manuscript's.

        Each starts at random moduli below α. It comes first with G and S, under a name that ends
        in "any modulus", and then with cascaded channels.
        """
        for case in self.small_cases(purpose, min(count, _SHAPES_THAT_SUIT_WIDER_MODELS)):
            W, theta = case.start
            start = Design(W, theta * case.rng.uniform(0.1, 1, theta.shape))
            yield case._replace(name=f"{case.name}, any modulus", start=start)

            cascaded = _with_cascaded_links(case.channels, case.rng)
            yield case._replace(name=f"{case.name}, cascaded", channels=cascaded, start=start)

    def full_cases(self, purpose: str, count: int | None = None) -> Iterator[Case]:
        """Yield full-size draws under each transmission: the user's, or else the scenario's."""
        if count is None:
            count = self.profile.full_cases
        if self.draws:
            count = min(count, len(self.draws))

        for index in range(count):
            for transmission in TRANSMISSIONS:
                rng = named_rng(self.seed, purpose, "full", index, transmission)
                if self.draws:
                    name = f"{ordinal(index)} draw"
                    channels = self.draws[index]
                else:
                    name = f"scenario {index + 1}"
                    channels = self.scenario.draw(rng)
                yield make_case(name, channels, transmission, rng)

    def cases(self, purpose: str) -> Iterator[Case]:
        """Yield the user's draws alone, or else small networks and then the scenario."""
        if not self.draws:
            yield from self.small_cases(purpose)
        yield from self.full_cases(purpose)

    def phase_instance(
        self, purpose: str, index: int, **changes: int
    ) -> tuple[Case, PhaseProblem, Design]:
        """Return a case, an instance of P5 on it, and the design from which that instance arose.

        Successive indices cycle through the transmissions and through early and later iterates.
        The network is drawn from the run's scenario. If that reflects nothing, or if `changes` such
        as N=20 are given, it is drawn from the manuscript's scenario with those changes.
        """
        rng = named_rng(self.seed, purpose, index, sorted(changes.items()))
        scenario = self.scenario
        reflects = scenario.R * scenario.N * scenario.alpha > 0
        if changes or not reflects:
            scenario = Scenario().replace(**changes)
        channels = scenario.draw(rng)

        name = f"RN = {channels.R * channels.N}, no. {index + 1}"
        transmission = TRANSMISSIONS[index % len(TRANSMISSIONS)]
        case = make_case(name, channels, transmission, rng)
        design = case.after(_PHASE_INSTANCE_ITERATIONS[index % len(_PHASE_INSTANCE_ITERATIONS)])
        return case, case.phase_problem(design), design
