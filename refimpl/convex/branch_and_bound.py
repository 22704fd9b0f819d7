"""The exact optimum of P5 with 1 or 2 bits: best-first branch and bound on the signs.

`signs` turns P5 into the maximum of s^T C s over s_n = ±1. The last sign stays +1, and a *node*
fixes some of the others. Its bound is the certificate of its relaxation, which low-rank sweeps
solve from the parent's factor. So every bound holds, however far the sweeps got.
"""

import heapq
import time
from typing import NamedTuple

import numpy as np

from refimpl.arrays import IndexArray, RealArray
from refimpl.convex.certificates import certified_bound, dual_estimate, unit_rows
from refimpl.convex.lowrank import RowSweeps
from refimpl.convex.signs import signs_of
from refimpl.tolerances import PROVED_GAP

RANK = 8  # of the factor of each relaxation
FIRST_SWEEPS = 40  # in a node's first round; each later round has twice as many as the one before
ROUNDS = 6  # at most; a node takes further rounds while they could still prune it
LEAST_SWEEP_GAIN = 1e-16  # at which a round ends early
HYPERPLANES = 16  # random ones, by which a node's relaxation is rounded to signs
SHAKE = 0.01  # of the noise added to a parent's factor, which lets its rank grow again
LEAST_FLIP_GAIN = 1e-14  # as a share of the most that any flip would change


class Outcome(NamedTuple):
    """The best signs found, a bound on the value of all signs, and the nodes that it took."""

    signs: RealArray
    upper_bound: float
    nodes: int


def branch_and_bound(
    C: RealArray, signs: RealArray, sweeps: RowSweeps, rng: np.random.Generator, time_limit: float
) -> Outcome:
    """Maximise s^T C s, starting from the given signs, for at most `time_limit` seconds.

    The root is bounded whatever the time limit, so the outcome always has a true bound.
    """
    deadline = time.monotonic() + time_limit

    # Every sign squares to 1, so the diagonal only adds a constant.
    constant = float(np.trace(C))
    coupling = C - np.diag(C.diagonal())
    scale = float(np.linalg.norm(coupling))
    if scale == 0:
        return Outcome(signs, constant, nodes=0)

    search = _Search(coupling / scale, signs, sweeps, rng)
    only_last_fixed = np.append(np.zeros(len(C) - 1), 1.0)
    random_factor = unit_rows(rng.standard_normal((len(C), RANK)))
    search.visit(only_last_fixed, random_factor, parent_bound=np.inf)
    while search.open_nodes and time.monotonic() < deadline:
        search.branch()
    return Outcome(search.best_signs, constant + scale * search.upper_bound(), search.visited)


def flip_to_optimum(coupling: RealArray, signs: RealArray) -> RealArray:
    """Flip the sign that gains most until none gains. Return the signs, with the last one +1."""
    signs = signs.copy()
    field = coupling @ signs
    while True:
        losses = signs * field  # A flip lowers the value by four times its entry.
        best = np.argmin(losses)
        would_gain = losses[best] < -LEAST_FLIP_GAIN * np.abs(losses).max()
        if not would_gain:
            return signs * signs[-1]
        signs[best] *= -1
        field += 2 * signs[best] * coupling[best]


class _Node(NamedTuple):
    """A node that is still open. In a heap, the one with the highest bound comes first."""

    negated_bound: float
    number: int  # breaks ties, in the order of the visits
    fixed: RealArray  # ±1 for each sign that is fixed, and 0 for each that is free
    factor: RealArray  # of its relaxation: a row for each free sign, and one for the fixed ones

    @property
    def bound(self) -> float:
        return -self.negated_bound


class _Search:
    """The best signs so far and the open nodes, for a coupling of norm 1 with a zero diagonal."""

    def __init__(
        self, coupling: RealArray, signs: RealArray, sweeps: RowSweeps, rng: np.random.Generator
    ):
        self.coupling = coupling
        self.sweeps = sweeps
        self.rng = rng
        self.best_signs = flip_to_optimum(coupling, signs)
        self.best_value = self._value(self.best_signs)
        self.highest_closed_bound = self.best_value
        self.open_nodes: list[_Node] = []
        self.visited = 0

    def upper_bound(self) -> float:
        """Return the highest value that any signs could still have."""
        bound = max(self.best_value, self.highest_closed_bound)
        if self.open_nodes:
            bound = max(bound, self.open_nodes[0].bound)
        return bound

    def visit(self, fixed: RealArray, factor: RealArray, parent_bound: float) -> None:
        """Bound the node with these fixed signs, and keep it open unless that bound prunes it."""
        self.visited += 1
        free = np.flatnonzero(fixed == 0)

        # The fixed signs act on the free ones as a single last sign does.
        field = self.coupling @ fixed
        constant = float(fixed @ field)
        C = np.zeros((len(free) + 1, len(free) + 1))
        C[:-1, :-1] = self.coupling[np.ix_(free, free)]
        C[-1, :-1] = field[free]
        C[:-1, -1] = field[free]

        bound = parent_bound
        for round_number in range(ROUNDS):
            factor = self.sweeps(C, factor, LEAST_SWEEP_GAIN, FIRST_SWEEPS * 2**round_number)
            if round_number == 0:
                self._try_rounding(C, factor, fixed, free)
            y = dual_estimate(C, factor)
            bound = min(bound, constant + certified_bound(C, y))
            # More sweeps can lower the bound only as far as the relaxation's present value.
            could_still_prune = self._prunes(constant + y.sum())
            if self._prunes(bound) or not could_still_prune:
                break

        if self._prunes(bound) or len(free) == 0:
            self._close(bound)
        else:
            heapq.heappush(self.open_nodes, _Node(-bound, self.visited, fixed, factor))

    def branch(self) -> None:
        """Split the best open node on the sign that is both uncertain and strongly coupled."""
        node = heapq.heappop(self.open_nodes)
        if self._prunes(node.bound):
            self._close(node.bound)
            return

        # A sign is certain if its row of the factor is parallel to the last row.
        free = np.flatnonzero(node.fixed == 0)
        doubt = 1 - np.abs(node.factor[:-1] @ node.factor[-1])
        coupling_to_doubtful = np.abs(self.coupling[np.ix_(free, free)]) @ doubt
        row = int(np.argmax(doubt * coupling_to_doubtful))

        factor = np.delete(node.factor, row, axis=0)
        factor = unit_rows(factor + SHAKE * self.rng.standard_normal(factor.shape))
        for sign in (1.0, -1.0):
            fixed = node.fixed.copy()
            fixed[free[row]] = sign
            self.visit(fixed, factor, node.bound)

    def _try_rounding(
        self, C: RealArray, factor: RealArray, fixed: RealArray, free: IndexArray
    ) -> None:
        """Round a node's relaxation to signs, improve them by flips, and keep them if they win.

        Each hyperplane gives every row of the factor the sign of the side that it lies on.
        """
        random_normals = self.rng.standard_normal((factor.shape[1], HYPERPLANES))
        normals = np.column_stack([factor[-1], random_normals])
        draws = signs_of(factor @ normals)
        draw_values = (draws * (C @ draws)).sum(axis=0)
        best_draw = draws[:, np.argmax(draw_values)]

        signs = fixed.copy()
        signs[free] = best_draw[:-1] * best_draw[-1]
        signs = flip_to_optimum(self.coupling, signs)
        value = self._value(signs)
        if value > self.best_value:
            self.best_signs = signs
            self.best_value = value

    def _value(self, signs: RealArray) -> float:
        return float(signs @ self.coupling @ signs)

    def _prunes(self, bound: float) -> bool:
        """Say whether a node with this bound cannot beat the best signs by enough to matter.

        The margin is positive, since the best value is above the mean over all signs, which is 0.
        """
        return bound <= self.best_value * (1 + PROVED_GAP / 2)

    def _close(self, bound: float) -> None:
        self.highest_closed_bound = max(self.highest_closed_bound, bound)
