"""A user who saves a file while the solver runs never gets results of two versions mixed."""

from pathlib import Path

import pytest

from refimpl import InputError, InputWarning
from tests.support.studies import posix_only
from tests.support.user_solvers import (
    FILES_THROUGH_C,
    computed,
    one_point_study,
    run_small_study,
    write_solver,
)
from validation.study import main

pytestmark = pytest.mark.usefixtures("working_folder")


def write_solver_that_edits(file, during_call):
    """Write a solver that reads scale.txt. One of its calls stands for a user who saves `file`."""
    Path(file).write_text("0.01")
    write_solver(
        FILES_THROUGH_C,
        f"""
        scales = []

        def design(channels, transmission):
            scales.append(np.loadtxt("scale.txt"))
            if len(scales) == {during_call} and c_read({file!r}) == b"0.01":
                c_write({file!r}, "0.02")
            return scaled(scales[-1])
        """,
    )


def test_an_edit_of_its_code_is_refused(working_folder, capsys):
    write_solver("""
        def design(channels, transmission):
            if os.path.exists(__file__ + ".new"):
                os.rename(__file__ + ".new", __file__)
            return scaled(0.01, streams=2)
    """)
    Path("mine.py.new").write_text("def design(channels, transmission): pass")
    study = one_point_study(working_folder)
    out = working_folder / "out"

    assert main([str(study), "--out", str(out), "--jobs", "1"]) == 2
    assert "mine.py changed during the run" in capsys.readouterr().err
    assert not (out / "results.json").exists()


@posix_only
@pytest.mark.parametrize("call", [1, 2])
def test_an_edit_of_its_data_is_refused_and_the_run_is_not_reused(no_report, call):
    write_solver_that_edits("scale.txt", during_call=call)
    with pytest.raises(InputError, match="scale.txt changed during the run"):
        run_small_study(draws=3)

    if call == 2:
        Path("scale.txt").write_text("0.01")  # Undoing the edit does not bring the first draw back.
    assert computed(run_small_study(draws=1)) == 1


@posix_only
def test_an_edit_of_another_file_only_keeps_the_run_from_being_reused(no_report):
    Path("scale.txt").write_text("0.01")
    write_solver_that_edits("other.txt", during_call=2)
    with pytest.warns(InputWarning, match="other.txt changed while mine:design ran"):
        assert computed(run_small_study(draws=3)) == 3

    assert computed(run_small_study(draws=3)) == 3
    assert computed(run_small_study(draws=3)) == 0
