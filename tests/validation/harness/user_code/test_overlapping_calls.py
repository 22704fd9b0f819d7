"""Which solvers may run in parallel, and which run one draw at a time."""

from pathlib import Path

import h5py
import pytest

from tests.support.studies import posix_only, run_here, study_file
from tests.support.user_solvers import FILES_THROUGH_C, computed, run_small_study, write_solver
from validation.harness.user_code.effects import STARTS
from validation.harness.user_code.user_solver import end_all_solvers, find_solver

pytestmark = pytest.mark.usefixtures("working_folder")


@pytest.fixture
def study_beside_mrt(working_folder):
    """A study file with 8 results of the user's solver, and 8 of MRT."""
    return study_file(working_folder, '"mrt", "mine:design"', draws=4, figures=())


def test_a_solver_that_only_reads_runs_in_parallel_and_follows_its_data(study_beside_mrt, capsys):
    write_solver("""
        def design(channels, transmission):
            return np.full((2, 2, 4, 1), np.loadtxt("scale.csv")), np.full(4, channels.alpha)
    """)
    Path("scale.csv").write_text("0.01")
    assert run_here(study_beside_mrt)["computed"] == 16
    Path("scale.csv").write_text("0.02")
    assert run_here(study_beside_mrt)["computed"] == 8
    assert "at a time" not in capsys.readouterr().err


def test_a_solver_built_on_ours_and_on_libraries_runs_in_parallel(no_report, capsys):
    write_solver("""
        def design(channels, transmission):
            import h5py, refimpl
            return refimpl.solve(channels, "accelerated", transmission, max_iter=1)
    """)
    run_small_study()
    assert "one draw at a time" not in capsys.readouterr().err


def save_scale_in_hidden_file(scale):
    with h5py.File(".scale.h5", "w") as file:  # It is hidden, so only its opening can show it.
        file["scale"] = scale


def test_files_that_h5py_opens_are_noticed(study_beside_mrt, capsys):
    write_solver("""
        def design(channels, transmission):
            import h5py
            with h5py.File("in.h5", "w") as output, h5py.File(".scale.h5") as settings:
                output["D"] = channels.D
                scale = settings["scale"][()]
            return np.full((2, 2, 4, 1), scale), np.full(4, channels.alpha)
    """)
    save_scale_in_hidden_file(0.01)
    assert run_here(study_beside_mrt)["computed"] == 16
    save_scale_in_hidden_file(0.02)
    assert run_here(study_beside_mrt)["computed"] == 8
    assert "writes files, so it runs one draw at a time" in capsys.readouterr().err


@posix_only
@pytest.mark.parametrize("writing_power", [1, 2], ids=["from the first call", "only later"])
def test_calls_that_share_a_file_through_c_never_mix_their_draws(no_report, capsys, writing_power):
    write_solver(
        FILES_THROUGH_C,
        f"""
        def design(channels, transmission):
            scale = 0.01 * (1 + abs(channels.D).sum() * 1e6 % 1)  # It differs from draw to draw.
            if channels.p_max[0] == {writing_power}:
                c_write("in.txt", repr(float(scale)))
                time.sleep(0.05)
                assert float(c_read("in.txt")) == scale
            return scaled(scale)
        """,
    )
    sweep = {"p_max": [1, 2]}
    assert computed(run_small_study(draws=6, jobs=2, sweep=sweep)) == 12
    assert "one draw at a time" in capsys.readouterr().err
    assert computed(run_small_study(draws=6, sweep=sweep)) == 0


def test_what_windows_and_macos_need_is_in_place(working_folder, worked):
    """The solver raises Windows's event for a new program, but only if Accelerate is limited."""
    write_solver("""
        def design(channels, transmission):
            assert os.environ["VECLIB_MAXIMUM_THREADS"] == "1"
            sys.audit("_winapi.CreateProcess", None, "octave solver.m", None)
    """)
    channels, _ = worked
    solver = find_solver("mine:design", [str(working_folder)])
    reply = solver(channels, "coherent")
    end_all_solvers()
    assert reply.effects.kind == STARTS
