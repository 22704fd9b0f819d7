"""The draws on which a claim is judged, and a cheap score that sorts them.

A draw is one realisation of a network's channels. To screen a draw is to compute its score, a rough
sum rate that needs no solver. `strata` then chooses by the scores which draws are solved.
"""

import hashlib
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from refimpl import Channels, Scenario
from refimpl.arrays import RealArray, energy
from refimpl.model.channels import even_ap_powers
from refimpl.model.scenario import draw_seed
from validation.harness.parallel.workers import Engine

PHASES = ("aligned", "random", "none")  # how the IRSs are set; "none" means that there is no IRS
FIRST_SCREENED = 2000
MOST_SCREENED = 32_000
LARGEST_SHARE = 0.1  # More are screened while one draw holds more of the scores' variance.
BATCH = 100  # draws in one task
EXAMINED_FOR_ERRORS = 20  # of endless draws, to tell whether they have a CSI error


@dataclass(frozen=True)
class Networks:
    """Numbered draws. With a `count` they are the authors' own; otherwise they are endless."""

    draw: Callable[[int], Channels]  # returns the draw with a given number
    count: int | None = None
    draws_in_workers: bool = False  # whether `draw` may be sent to worker processes

    @cached_property
    def first(self) -> Channels:
        """The first draw."""
        return self.draw(0)

    @cached_property
    def has_error(self) -> bool:
        """Whether the estimates have a CSI error."""
        examined = EXAMINED_FOR_ERRORS if self.count is None else self.count
        return any(self.draw(number).has_error for number in range(examined))


def _scenario_draw(scenario: Scenario, seed: int, number: int) -> Channels:
    return scenario.draw(draw_seed(seed, number))


def from_scenario(scenario: Scenario, seed: int) -> Networks:
    """Return the endless draws of a scenario."""
    return Networks(partial(_scenario_draw, scenario, seed), draws_in_workers=True)


def from_file(draws: Sequence[Channels]) -> Networks:
    """Return the authors' own draws."""
    return Networks(draws.__getitem__, len(draws))


def channels_digest(channels: Channels) -> str:
    """Return a hash of everything in a draw, by which a saved result is tied to it."""
    digest = hashlib.sha256()
    for name, value in sorted(vars(channels).items()):
        digest.update(f"{name} {np.shape(value)}".encode())
        digest.update(np.asarray(value).tobytes())
    return digest.hexdigest()[:32]


def _scores(channels: Channels) -> RealArray:
    """Return a rough sum rate, without interference, for each way of setting the `PHASES`."""
    ap_powers = even_ap_powers(channels)
    # Each of these is the power that the users receive, of shape (K,).
    direct = ap_powers @ energy(channels.D, (2, 3))
    reflected = channels.alpha**2 * channels.links.reflected_power(ap_powers)
    aligned = (np.sqrt(direct) + np.sqrt(channels.R * channels.N * reflected)) ** 2
    received = np.array([aligned, direct + reflected, direct])
    return np.log1p(received / channels.noise) @ channels.weights


def _score_batch(draw: Callable[[int], Channels], start: int) -> tuple[int, RealArray]:
    """Return `start`, and the scores of the batch that begins there, with a row for each draw."""
    scores = [_scores(draw(number)) for number in range(start, start + BATCH)]
    return start, np.array(scores)


def _rests_on_one_draw(scores: RealArray) -> bool:
    """Say whether a single draw holds too much of the scores' variance."""
    squares = (scores - scores.mean()) ** 2
    return bool(squares.max() > LARGEST_SHARE * squares.sum())


class Screening:
    """The scores of the draws, which are computed when first needed and then kept."""

    def __init__(self, networks: Networks, engine: Engine) -> None:
        self._networks = networks
        self._engine = engine
        self._scores = np.zeros((0, len(PHASES)))

    def scores(self, phases: str, at_least: int) -> RealArray:
        """Return the scores of enough draws that the rare ones are among them.

        `phases` is one of `PHASES`. Entry i of the result is the score of draw number i.
        """
        column = PHASES.index(phases)
        count = max(FIRST_SCREENED, BATCH * math.ceil(at_least / BATCH))
        self._extend(count)
        while count < MOST_SCREENED and _rests_on_one_draw(self._scores[:count, column]):
            count *= 2
            self._extend(count)
        return self._scores[:count, column]

    def _extend(self, count: int) -> None:
        """Score further draws, until there are `count`."""
        starts = range(len(self._scores), count, BATCH)
        if not starts:
            return
        score_batch = partial(_score_batch, self._networks.draw)
        batches: Iterator[tuple[int, RealArray]]
        if self._networks.draws_in_workers:
            batches = self._engine.map(score_batch, starts)
        else:
            batches = map(score_batch, starts)

        label = f"Drawing channels, {BATCH} at a time"
        by_start = dict(self._engine.track(batches, len(starts), label, transient=True))
        in_order = [by_start[start] for start in starts]
        self._scores = np.concatenate([self._scores, *in_order])
