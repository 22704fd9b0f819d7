"""What can be asked of any solver, for a user who gives one with `run_all --solver`.

examination.py runs it, and keeps what it returned. From those records, verdicts.py makes the two
checks that it can fail, and comparison.py sets it beside our solvers without judging it.
"""
