"""The mutants that mutation testing makes of a source file."""

import ast

import pytest

from validation.mutation import edits

SMALL_FILE = "refimpl/convex/signs.py"


@pytest.fixture(scope="module")
def file_edits():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(edits, "COVERED", [SMALL_FILE])
        return list(edits.all_edits())


def test_a_file_has_many_edits_and_none_twice(file_edits):
    assert len(set(file_edits)) == len(file_edits) > 20


def test_a_mutant_is_one_changed_line_of_valid_python(file_edits):
    original_lines = (edits.ROOT / SMALL_FILE).read_text(encoding="utf-8").splitlines()
    for edit in file_edits[::4]:
        source, change = edits.apply(edit)
        ast.parse(source)
        line_pairs = enumerate(zip(original_lines, source.splitlines(), strict=True), start=1)
        changed_lines = [number for number, (old, new) in line_pairs if old != new]
        assert changed_lines == [change["line"]]
