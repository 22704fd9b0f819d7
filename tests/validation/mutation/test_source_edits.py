"""The checks against real edits of the source, each in a process of its own."""

import ast

from tests.support.edited_source import outcome
from validation.mutation import edits
from validation.mutation.trial import fresh_processes

# The file, the right and the wrong text, and a check that must notice.
EDITS = [
    ("convex/certificates.py", "alpha * problem.omega", "alpha / problem.omega", "relaxation"),
    ("model/channels.py", "        kappa2\n        *", "        kappa2**2\n        *", "generator"),
    ("model/scenario.py", "exponent_irs: float = 2.2", "exponent_irs: float = 2.0", "generator"),
    ("model/rates.py", "(F + error, X)", "(F + 0 * error, X)", "sampled-rates"),
    ("model/rates.py", "@ herm(error))", "@ herm(error) / 4)", "sampled-rates"),
    (
        "convex/ceiling.py",
        "(e / ch.noise)[:, kept]",
        "(9 * e / ch.noise)[:, kept]",
        "ceiling-steps",
    ),
    ("convex/ceiling_candidates.py", "modes + floors", "modes - floors", "ceiling-capacities"),
    ("convex/ceiling.py", "(nats + payment)", "(nats - payment)", "ceiling-discount"),
    (
        "rjd/bcd.py",
        "has_settled(history[-2],",
        "has_settled(history[0],",
        "erratum-transcription",
    ),
    ("model/feasible.py", "if channels.has_clusters", "if False", "limits-solvers"),
    ("rjd/printed.py", "solve(T, B.sum(axis=0))", "solve(V, B[0])", "printed-transcription"),
]


def test_each_edit_alone_fails_a_check_by_measurement():
    path, right, _, check = EDITS[-1]
    no_edit = (path, right, right, check)
    with fresh_processes().Pool(2, maxtasksperchild=1) as pool:
        outcomes = pool.starmap_async(outcome, [*EDITS, no_edit], chunksize=1)
        *wrong, unchanged = outcomes.get(timeout=300)
    assert (wrong, unchanged) == (["fail"] * len(EDITS), "pass")


def test_a_mutant_is_one_changed_line_of_valid_python(monkeypatch):
    monkeypatch.setattr(edits, "COVERED", ["refimpl/convex/signs.py"])
    original = (edits.ROOT / edits.COVERED[0]).read_text(encoding="utf-8").splitlines()
    found = list(edits.all_edits())
    assert len(set(found)) == len(found) > 20
    for edit in found[::4]:
        source, change = edits.apply(edit)
        ast.parse(source)
        pairs = enumerate(zip(original, source.splitlines(), strict=True), 1)
        assert [line for line, (old, new) in pairs if old != new] == [change["line"]]
