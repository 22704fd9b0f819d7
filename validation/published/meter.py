"""`Meter`: the mean of a measure over many draws, with its sampling error.

The draws are either a scenario's, of which a few from each stratum are solved, or a file's, which
are all solved. No draw is measured twice.
"""

import hashlib
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from refimpl import Channels
from refimpl.arrays import RealArray
from refimpl.backends import on_backend
from refimpl.files.storage.checkpoint import Store
from validation.harness.fingerprint import code_fingerprint
from validation.harness.parallel.workers import Engine
from validation.published import sampling_error
from validation.published.interpretations import Interpretation
from validation.published.measures import Measure, seconds_in_numpy
from validation.published.metrics import Rates
from validation.published.networks import Networks, Screening, channels_digest
from validation.published.sampling_error import Spread
from validation.published.strata import Stratum, choose_draws

# How many of a scenario's draws are solved in the first round, and by default in the last.
FIRST_DRAWS = 20
MOST_DRAWS = 160

# On a file's draws, only the CSI errors and a baseline's random phases are a sample.
REPEATS_ON_A_FILE = 40  # how often those are drawn, over all the draws together
LEAST_REPEATS = 2  # on each draw, so that their variance can be estimated
ROUGH_DRAWS_OF_A_FILE = 4  # for a rough mean


@dataclass(frozen=True)
class _Question:
    """All that a measurement depends on, apart from the draw."""

    measure: Measure
    interpretation: Interpretation
    seed: int
    repeats: int

    @property
    def key(self) -> str:
        """The key of its results. One result holds every metric that the measure gives."""
        changes = [change.__name__ for change in self.interpretation.changes]
        parts = (self.measure, self.interpretation.transmission, changes, self.seed, self.repeats)
        return hashlib.sha256(f"{code_fingerprint()} {parts}".encode()).hexdigest()[:32]


def _answer(job: tuple[_Question, int, Channels]) -> tuple[int, Rates]:
    """Measure one draw, perhaps in a worker. Return the draw's number and its rates."""
    question, number, drawn = job
    transmission = question.interpretation.transmission

    def measure(backend: str) -> Rates:
        channels = drawn
        for change in question.interpretation.changes:
            channels = change(channels)
        return question.measure(channels, transmission, (question.seed, number), question.repeats)

    return number, on_backend("auto", seconds_in_numpy(drawn.sizes), measure)


def rounds_up_to(most: int) -> list[int]:
    """Return the numbers of draws to try one after another: 20, 40, 80 and so on."""
    counts = [min(FIRST_DRAWS, most)]
    while counts[-1] < most:
        counts.append(min(2 * counts[-1], most))
    return counts


class Meter:
    """Mean rates with their sampling errors. With a `store`, a later run reuses the results."""

    def __init__(
        self, networks: Networks, seed: int, engine: Engine, store: Store | None = None
    ) -> None:
        self.networks = networks
        self.computed = 0  # the number of results that were not already known
        self._seed = seed
        self._engine = engine
        self._store = store
        self._screening = Screening(networks, engine)
        self._known: dict[tuple[str, int], Rates] = {}  # by a question's key and a draw's number
        self._repeats = 1
        if networks.count is not None:
            self._repeats = max(math.ceil(REPEATS_ON_A_FILE / networks.count), LEAST_REPEATS)

    def strata(self, measure: Measure, draws: int) -> list[Stratum]:
        """Return the draws to solve. Of a file, they are all of its draws, whatever `draws` is."""
        if self.networks.count is not None:
            return [Stratum(self.networks.count, tuple(range(self.networks.count)))]
        scores = self._screening.scores(measure.phases, draws)
        return choose_draws(scores, draws)

    def rates(
        self,
        measure: Measure,
        interpretation: Interpretation,
        numbers: Sequence[int],
        repeats: int | None = None,
    ) -> RealArray:
        """Return the rates, with a row for each of these draws and a column for each CSI error."""
        if repeats is None:
            repeats = self._repeats
        question = _Question(measure, interpretation, self._seed, repeats)
        key = question.key

        for number in numbers:
            self._recall(key, number)
        missing = [number for number in numbers if (key, number) not in self._known]
        for number, rates in self._compute(question, missing):
            self._remember(key, number, rates)

        rows = [self._known[key, number][interpretation.metric] for number in numbers]
        return interpretation.factor * np.array(rows)

    def spread(
        self,
        measure: Measure,
        interpretation: Interpretation,
        draws: int,
        their_draws: int,
        level: float,
    ) -> Spread:
        """Return our mean over `draws`, and where an honest mean over `their_draws` lies.

        `level` is the probability with which each of the two limits holds.
        """
        strata = self.strata(measure, draws)
        numbers = [number for stratum in strata for number in stratum.chosen]
        rates = self.rates(measure, interpretation, numbers)
        if self.networks.count is not None:
            return sampling_error.of_same_draws(rates, their_draws, level)

        ends = np.cumsum([len(stratum.chosen) for stratum in strata])
        rates_by_stratum = np.split(rates, ends[:-1])
        sizes = [stratum.size for stratum in strata]
        return sampling_error.of_fresh_draws(sizes, rates_by_stratum, their_draws, level)

    def rough_mean(self, measure: Measure, interpretation: Interpretation, draws: int) -> float:
        """Return the mean over one draw from each stratum, or over the first few of a file."""
        strata = self.strata(measure, draws)
        if self.networks.count is None:
            numbers = [stratum.chosen[0] for stratum in strata]
            weights = [stratum.size for stratum in strata]
        else:
            numbers = list(strata[0].chosen[:ROUGH_DRAWS_OF_A_FILE])
            weights = [1] * len(numbers)
        rates = self.rates(measure, interpretation, numbers, repeats=1)
        return float(np.average(rates.mean(axis=1), weights=weights))

    def _compute(self, question: _Question, numbers: list[int]) -> Iterator[tuple[int, Rates]]:
        """Measure these draws, and yield each one's number and rates as it is finished."""
        if not numbers:
            return
        jobs = ((question, number, self.networks.draw(number)) for number in numbers)
        label = f"{question.measure.activity}, {question.interpretation.transmission}"
        answers = self._engine.map(_answer, jobs)
        yield from self._engine.track(answers, len(numbers), label, transient=True)

    def _recall(self, key: str, number: int) -> None:
        """Fetch a result from the store, if it is there and is not known yet."""
        if self._store is None or (key, number) in self._known:
            return
        record = self._store.record(self._stored_key(key, number), number)
        if record is not None:
            self._known[key, number] = record["rates"]

    def _remember(self, key: str, number: int, rates: Rates) -> None:
        """Keep a new result, and save it if there is a store."""
        self._known[key, number] = rates
        self.computed += 1
        if self._store is not None:
            self._store.add(self._stored_key(key, number), number, {"status": "ok", "rates": rates})

    def _stored_key(self, key: str, number: int) -> str:
        """Return a key that ties a saved result to the channels, wherever they came from."""
        return f"{key} {channels_digest(self.networks.draw(number))}"
