"""The exact optimum of P5 with 1 or 2 bits: best-first branch and bound on the signs.

A node fixes some signs relative to the last. Its bound is the certificate of its relaxation, which
low-rank sweeps solve from the parent's factor. So every bound holds however far the sweeps got.
"""

import heapq
import itertools
import time
from typing import NamedTuple

import numpy as np

from refimpl.arrays import RealArray
from refimpl.convex.certificates import certified_bound, dual_estimate, unit_rows
from refimpl.convex.lowrank import RowSweeps
from refimpl.tolerances import PROVED_GAP

RANK = 8
SWEEPS, ROUNDS = 40, 6  # a node takes further rounds while they could still prune it
HYPERPLANES = 16


class Outcome(NamedTuple):
    """The best signs found, a bound on all others, and the nodes that it took."""

    signs: RealArray
    upper_bound: float
    nodes: int


def flip_to_optimum(coupling: RealArray, signs: RealArray) -> RealArray:
    """Flip the sign that gains most, until none gains."""
    signs, field = signs.copy(), coupling @ signs
    while (losses := signs * field)[worst := np.argmin(signs * field)] < -1e-14 * np.abs(
        losses
    ).max():
        signs[worst] *= -1
        field += 2 * signs[worst] * coupling[worst]
    return signs * signs[-1]


class _Search:
    """The best signs so far and the open nodes, for a coupling of norm 1 with a zero diagonal."""

    def __init__(
        self, coupling: RealArray, signs: RealArray, sweeps: RowSweeps, rng: np.random.Generator
    ):
        self.coupling, self.sweeps, self.rng = coupling, sweeps, rng
        self.signs = flip_to_optimum(coupling, signs)
        self.value = self.closed = float(self.signs @ coupling @ self.signs)
        self.open: list[tuple[float, int, RealArray, RealArray]] = []
        self.counter = itertools.count()

    def prunes(self, bound: float) -> bool:
        return bound <= self.value * (1 + PROVED_GAP / 2)  # the value is above the mean, which is 0

    def visit(self, fixed: RealArray, factor: RealArray, bound: float) -> None:
        """Bound the node whose signs are `fixed` where not 0, and keep it unless that prunes it."""
        free, node = np.flatnonzero(fixed == 0), next(self.counter)
        pull = self.coupling @ fixed
        C = np.zeros((len(free) + 1,) * 2)
        C[:-1, :-1], C[-1, :-1], C[:-1, -1] = (
            self.coupling[np.ix_(free, free)],
            pull[free],
            pull[free],
        )
        constant = float(fixed @ pull)
        for round_ in range(ROUNDS):
            factor = self.sweeps(C, factor, 1e-16, SWEEPS << round_)
            if round_ == 0:
                self._round(C, factor, fixed, free)
            y = dual_estimate(C, factor)
            bound = min(bound, constant + certified_bound(C, y))
            if self.prunes(bound) or not self.prunes(constant + y.sum()):
                break
        if self.prunes(bound) or not len(free):
            self.closed = max(self.closed, bound)
        else:
            heapq.heappush(self.open, (-bound, node, fixed, factor))

    def _round(self, C: RealArray, factor: RealArray, fixed: RealArray, free: RealArray) -> None:
        planes = np.column_stack(
            [factor[-1], self.rng.standard_normal((factor.shape[1], HYPERPLANES))]
        )
        draws = np.where(factor @ planes < 0, -1.0, 1.0)
        best = draws[:, np.argmax((draws * (C @ draws)).sum(axis=0))]
        signs = fixed.copy()
        signs[free] = best[:-1] * best[-1]
        signs = flip_to_optimum(self.coupling, signs)
        if (value := float(signs @ self.coupling @ signs)) > self.value:
            self.signs, self.value = signs, value

    def branch(self) -> None:
        """Split the best open node on the sign that is both uncertain and strongly coupled."""
        negated, _, fixed, factor = heapq.heappop(self.open)
        if self.prunes(-negated):
            self.closed = max(self.closed, -negated)
            return
        free = np.flatnonzero(fixed == 0)
        doubt = 1 - np.abs(factor[:-1] @ factor[-1])
        row = int(np.argmax(doubt * (np.abs(self.coupling[np.ix_(free, free)]) @ doubt)))
        rest = np.delete(factor, row, axis=0)
        rest = unit_rows(rest + 0.01 * self.rng.standard_normal(rest.shape))  # lets the rank regrow
        for sign in (1.0, -1.0):
            child = fixed.copy()
            child[free[row]] = sign
            self.visit(child, rest, -negated)


def branch_and_bound(
    C: RealArray, signs: RealArray, sweeps: RowSweeps, rng: np.random.Generator, time_limit: float
) -> Outcome:
    """Maximise s^T C s from the given signs. The root is bounded whatever the time limit."""
    deadline, offset = time.monotonic() + time_limit, float(np.trace(C))
    coupling = C - np.diag(C.diagonal())
    if not (size := float(np.linalg.norm(coupling))):
        return Outcome(signs, offset, 0)
    search = _Search(coupling / size, signs, sweeps, rng)
    root = np.append(np.zeros(len(C) - 1), 1.0)
    search.visit(root, unit_rows(rng.standard_normal((len(C), RANK))), np.inf)
    while search.open and time.monotonic() < deadline:
        search.branch()
    bound = max(search.value, search.closed, *(-node[0] for node in search.open[:1]))
    return Outcome(search.signs, offset + size * bound, next(search.counter))
