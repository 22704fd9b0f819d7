"""Choosing which of many drawn networks to solve.

Drawing channels is cheap and solving is not, but a few rare draws can carry the mean rate.
So many draws are sorted into strata by a cheap score, and a few from each stratum are solved.
A poor score makes the estimate less precise, and does not bias it.
"""

from dataclasses import dataclass

import numpy as np

from refimpl.arrays import RealArray

MOST_STRATA = 6
DRAWS_PER_STRATUM = 3  # Fewer strata are formed if they would get fewer draws than this.
LEAST_SOLVED = 2  # in each stratum, so that its variance can be estimated


@dataclass(frozen=True)
class Stratum:
    """Draws with similar scores: how many there are, and the numbers of those to be solved."""

    size: int
    chosen: tuple[int, ...]


def _spreads_of_heads(scores: RealArray) -> RealArray:
    """Return the spread of the first 1, 2, 3, … scores. A spread is count × standard deviation."""
    counts = np.arange(1, len(scores) + 1)
    centred = scores - scores[0]
    squares = counts * np.cumsum(centred**2) - np.cumsum(centred) ** 2
    return np.sqrt(np.maximum(squares, 0))


def _best_cut(ascending: RealArray) -> int:
    """Return the size of the lower part that leaves the least spread in the two parts together."""
    heads = _spreads_of_heads(ascending)  # Entry i is that of the scores up to i.
    tails = _spreads_of_heads(ascending[::-1])[::-1]  # Entry i is that of the scores from i on.
    return int(np.argmin(heads[:-1] + tails[1:])) + 1


def _split(scores: RealArray, count: int) -> list[RealArray]:
    """Return the draw numbers of up to `count` strata. Each step cuts the widest one in two."""
    groups = [np.argsort(scores, kind="stable")]
    while len(groups) < count:
        spreads = [len(group) * scores[group].std() for group in groups]
        widest = int(np.argmax(spreads))
        group = groups[widest]
        if scores[group[0]] == scores[group[-1]]:
            break  # Even the widest stratum holds only equal scores.
        cut = _best_cut(scores[group])
        groups[widest : widest + 1] = [group[:cut], group[cut:]]
    return [np.sort(group) for group in groups]


def _allocate(sizes: RealArray, total: int) -> RealArray:
    """Return how many draws to solve in each stratum, so that there are `total` in all.

    Half of them are shared equally among the strata, and half by the strata's sizes.
    Equal shares are best if the score predicts the rate, and shares by size if it does not.
    """
    shares = 1 / len(sizes) + sizes / sizes.sum()
    counts = np.minimum(sizes, LEAST_SOLVED)
    while counts.sum() < min(total, sizes.sum()):
        # The next draw goes to the stratum that is furthest below its share, and has one left.
        need = np.where(counts < sizes, shares / (counts + 1), 0)
        counts[np.argmax(need)] += 1
    return counts


def choose_draws(scores: RealArray, total: int) -> list[Stratum]:
    """Sort the draws into strata by their `scores`, and choose `total` of them to solve.

    The draws are independent, so the lowest numbers in a stratum are a random sample of it.
    """
    stratum_count = min(total // DRAWS_PER_STRATUM, MOST_STRATA)
    groups = _split(scores, stratum_count)
    sizes = np.array([len(group) for group in groups])
    counts = _allocate(sizes, total)
    return [
        Stratum(len(group), tuple(group[:count].tolist()))
        for group, count in zip(groups, counts, strict=True)
    ]
