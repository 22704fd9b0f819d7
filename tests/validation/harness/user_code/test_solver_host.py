"""How a user's solver is imported and timed in its own process."""

from pathlib import Path

import pytest

from refimpl import InputError
from tests.support.user_solvers import computed, first_rate, run_small_study, write_solver
from validation.harness.user_code.user_solver import find_solver

pytestmark = pytest.mark.usefixtures("working_folder", "no_report")


def test_a_solver_that_dies_on_import_is_bad_input(working_folder):
    write_solver("os._exit(3)")
    with pytest.raises(InputError, match="cannot be imported.*status 3"):
        find_solver("mine:design", [str(working_folder)])


def test_a_script_that_names_itself_as_the_solver_does_not_start_without_end():
    write_solver("""
        import validation
        validation.run_study({"schemes": ["mine:design"]})
    """)
    with pytest.raises(InputError, match="cannot be imported.*Give the function itself"):
        run_small_study()


def test_a_solver_gets_its_own_module_called_validation():
    write_solver("""
        import validation

        def design(channels, transmission):
            return scaled(validation.SCALE)
    """)
    Path("validation.py").write_text("SCALE = 0.01")
    first = run_small_study()

    Path("validation.py").write_text("SCALE = 0.02")
    assert first_rate(first) < first_rate(run_small_study())


def test_getting_our_kernels_ready_counts_towards_neither_its_time_nor_its_limit():
    """The delay stands for a compilation: Numba holds the same lock when it loads a kernel."""
    write_solver("""
        import refimpl
        from numba.core import event

        class DelayOnce(event.Listener):
            seconds = 1.5

            def on_start(self, _):
                pass

            def on_end(self, _):
                time.sleep(self.seconds)
                self.seconds = 0

        event.register("numba:compiler_lock", DelayOnce())

        def design(channels, transmission):
            time.sleep(0.05)
            return refimpl.solve(channels, "accelerated", transmission, max_iter=1)
    """)
    study = run_small_study(draws=1, time_limit=1.2)
    assert computed(study) == 1
    assert 0.05 <= study.rows[0]["seconds"] < 1.2
