"""The checks against real mistakes in the source, each made in a process of its own."""

import pytest

from tests.support.edited_source import SourceEdit, outcome
from validation.mutation.trial import fresh_processes

MISTAKES = {
    "a quotient for a product in the lifted cost": SourceEdit(
        "convex/certificates.py",
        right="alpha * problem.omega",
        wrong="alpha / problem.omega",
        check="relaxation",
    ),
    "the error level squared twice": SourceEdit(
        "model/channels.py",
        right="kappa2 * squared_norm",
        wrong="kappa2**2 * squared_norm",
        check="generator",
    ),
    "a wrong path-loss exponent": SourceEdit(
        "model/scenario.py",
        right="exponent_irs: float = 2.2",
        wrong="exponent_irs: float = 2.0",
        check="generator",
    ),
    "no error in the realised rate": SourceEdit(
        "model/rates.py",
        right="(F + error, X)",
        wrong="(F + 0 * error, X)",
        check="sampled-rates",
    ),
    "too little error in the average rate": SourceEdit(
        "model/rates.py",
        right="@ herm(error))",
        wrong="@ herm(error) / 4)",
        check="sampled-rates",
    ),
    "too much error in the ceiling": SourceEdit(
        "convex/ceiling.py",
        right="(e / channels.noise)",
        wrong="(9 * e / channels.noise)",
        check="ceiling-steps",
    ),
    "a wrong sign in the water level": SourceEdit(
        "convex/ceiling_candidates.py",
        right="most_streams + summed_floors",
        wrong="most_streams - summed_floors",
        check="ceiling-capacities",
    ),
    "a refund for the discount": SourceEdit(
        "convex/ceiling.py",
        right="(nats + payment)",
        wrong="(nats - payment)",
        check="ceiling-discount",
    ),
    "a stop rule that compares with the start": SourceEdit(
        "rjd/bcd.py",
        right="has_settled(history[-2],",
        wrong="has_settled(history[0],",
        check="erratum-transcription",
    ),
    "clusters ignored": SourceEdit(
        "model/feasible.py",
        right="if channels.has_clusters",
        wrong="if False",
        check="limits-solvers",
    ),
    "a wrong filter in the printed algorithm": SourceEdit(
        "rjd/printed.py",
        right="solve(T, B.sum(axis=0))",
        wrong="solve(V, B[0])",
        check="printed-transcription",
    ),
}

NO_MISTAKE = SourceEdit(
    "rjd/printed.py",
    right="solve(T, B.sum(axis=0))",
    wrong="solve(T, B.sum(axis=0))",
    check="printed-transcription",
)


@pytest.fixture(scope="module")
def outcomes():
    """Run all the edits, two at a time, and return the outcome of each."""
    edits = [*MISTAKES.values(), NO_MISTAKE]
    with fresh_processes().Pool(2, maxtasksperchild=1) as pool:
        results = pool.map_async(outcome, edits, chunksize=1).get(timeout=300)
    return dict(zip(edits, results, strict=True))


@pytest.mark.parametrize("mistake", MISTAKES)
def test_each_mistake_alone_fails_a_check_by_measurement(outcomes, mistake):
    assert outcomes[MISTAKES[mistake]] == "fail"


def test_an_edit_that_changes_nothing_passes(outcomes):
    assert outcomes[NO_MISTAKE] == "pass"
