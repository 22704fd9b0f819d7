"""The networks, designs and subproblems on which checks and claims run."""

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

EARLY, LATE = 2, 200  # iterations of RJD
# (L, R, K, Mb, Mu, N, d, α, error level); sizes differ, so that a swapped index shows.
_SHAPES = (
    (2, 2, 3, 3, 2, 3, 2, 0.8, 1.0),
    (3, 1, 2, 2, 3, 5, 1, 0.6, 1.0),
    (1, 3, 2, 1, 1, 2, 1, 1.0, 1.0),
    (2, 0, 3, 4, 2, 0, 2, 1.0, 1.0),
    (3, 2, 2, 2, 2, 3, 2, 0.0, 1.0),
    (2, 1, 2, 3, 2, 7, 1, 0.9, 0.0),
)


def stream(seed: int, *names: object) -> np.random.Generator:
    """Return the generator for a named purpose, whatever else the run does."""
    return np.random.default_rng([seed, zlib.crc32(repr(names).encode())])


def small_network(index: int, rng: np.random.Generator) -> tuple[Channels, int]:
    """Return an uneven network in which every error term matters, and its number of streams."""
    L, R, K, Mb, Mu, N, d, alpha, error = _SHAPES[index % len(_SHAPES)]
    if index >= len(_SHAPES):
        L, K, Mb, N = (size + int(rng.integers(2)) for size in (L, K, Mb, N))
    channels = Channels(
        D=complex_normal(rng, (L, K, Mb, Mu)),
        G=0.6 * complex_normal(rng, (R, K, N, Mu)),
        S=0.7 * complex_normal(rng, (L, R, N, Mb)),
        p_max=rng.uniform(0.5, 2, L),
        noise=rng.uniform(0.2, 0.6, K),
        var_D=error * rng.uniform(0.02, 0.08, (L, K)),
        var_G=error * rng.uniform(0.03, 0.12, (R, K)),
        var_S=error * rng.uniform(0.04, 0.16, (L, R)),
        weights=rng.permutation(np.linspace(0.6, 1.5, K)),
        alpha=alpha,
    )
    return channels, d


class Case(NamedTuple):
    """A network under one transmission, with a start and a generator of its own."""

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

    def after(self, iterations: int) -> Design:
        """Return the design after some iterations of RJD."""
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
        return phase_problem(problem, solve_precoders(P3, design.W).W, aux)


def make_case(
    name: str,
    channels: Channels,
    transmission: Transmission,
    rng: np.random.Generator,
    streams: int | None = None,
) -> Case:
    """Give a network its start."""
    start = random_start(make_problem(channels, transmission), rng, streams)
    return Case(f"{name}, {transmission}", channels, transmission, start, rng)


@dataclass(frozen=True)
class Setting:
    """What a run was asked for. `draws` holds the user's channels, if there are any."""

    profile: Profile
    seed: int = 0
    scenario: Scenario = Scenario()
    draws: tuple[Channels, ...] = ()
    modulus: Modulus = "fixed"  # what a user's solver is allowed

    @property
    def slowdown(self) -> float:
        """How much longer than usual work may take. Other networks vary, and size costs time."""
        if not self.draws and self.scenario == Scenario():
            return self.profile.slowdown
        sizes = (self.draws[0] if self.draws else self.scenario).sizes
        own, usual = (numpy_seconds(each, "rjd") for each in (sizes, Scenario().sizes))
        return 50 * self.profile.slowdown * max(own / usual, 1) ** 2

    def small_cases(self, purpose: str, count: int | None = None) -> Iterator[Case]:
        """Yield uneven small networks under both transmissions."""
        for index in range(self.profile.small_cases if count is None else count):
            for transmission in TRANSMISSIONS:
                rng = stream(self.seed, purpose, "small", index, transmission)
                channels, d = small_network(index, rng)
                yield make_case(f"small {index + 1}", channels, transmission, rng, d)

    def wider_cases(self, purpose: str, count: int = 2) -> Iterator[Case]:
        """Yield small networks with IRSs, each also as cascaded channels, at random moduli."""
        for case in self.small_cases(purpose, min(count, 3)):
            ch, (W, theta) = case.channels, case.start
            start = Design(W, theta * case.rng.uniform(0.1, 1, theta.shape))
            yield case._replace(name=f"{case.name}, any modulus", start=start)
            shape = (ch.L, ch.R, ch.K, ch.N, ch.Mb, ch.Mu)
            cascaded = ch.without_irs().replace(
                cascaded=0.4 * complex_normal(case.rng, shape),
                var_cascaded=case.rng.uniform(0.02, 0.1, shape[:3]),
            )
            yield case._replace(name=f"{case.name}, cascaded", channels=cascaded, start=start)

    def full_cases(self, purpose: str, count: int | None = None) -> Iterator[Case]:
        """Yield draws of the scenario, or of the user's file, under both transmissions."""
        count = self.profile.full_cases if count is None else count
        for index in range(min(count, len(self.draws) or count)):
            for transmission in TRANSMISSIONS:
                rng = stream(self.seed, purpose, "full", index, transmission)
                channels = self.draws[index] if self.draws else self.scenario.draw(rng)
                name = f"{ordinal(index)} draw" if self.draws else f"scenario {index + 1}"
                yield make_case(name, channels, transmission, rng)

    def cases(self, purpose: str) -> Iterator[Case]:
        """Yield the user's draws alone, or else small networks and then the scenario."""
        if not self.draws:
            yield from self.small_cases(purpose)
        yield from self.full_cases(purpose)

    def phase_instance(
        self, purpose: str, index: int, **changes: int
    ) -> tuple[Case, PhaseProblem, Design]:
        """Return a P5; instances cycle through transmissions and iterates.

        With `changes`, or where the run's scenario reflects nothing, it is the manuscript's.
        """
        rng = stream(self.seed, purpose, index, sorted(changes.items()))
        own = not changes and self.scenario.R * self.scenario.N * self.scenario.alpha > 0
        channels = (self.scenario if own else Scenario().replace(**changes)).draw(rng)
        name = f"RN = {channels.R * channels.N}, no. {index + 1}"
        case = make_case(name, channels, TRANSMISSIONS[index % 2], rng)
        design = case.after((0, EARLY, 30)[index % 3])
        return case, case.phase_problem(design), design


def rescaled(channels: Channels, factor: float) -> Channels:
    """Scale what reaches the users, with the noise and the variances: the same in other units."""
    links = ("D", "G" if channels.cascaded is None else "cascaded")
    changes = {name: factor * getattr(channels, name) for name in links}
    powers = ("noise", *(f"var_{link}" for link in links))
    return channels.replace(
        **changes, **{name: factor**2 * getattr(channels, name) for name in powers}
    )
