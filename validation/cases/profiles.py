"""How much work each profile does. Tolerances never differ between profiles."""

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Profile:
    """The numbers of cases and draws in a run."""

    name: str

    # Networks in each check
    small_cases: int  # uneven small networks
    full_cases: int  # draws of the scenario, or of the user's file

    # The phase problem P5, whose size is the number of elements in all IRSs, RN
    conic_sizes: tuple[int, ...]  # RN of the instances whose relaxation SCS solves
    interior_sizes: tuple[int, ...]  # RN at which an interior-point SDR is timed
    survey: tuple[tuple[int, int], ...]  # (N, instances) for ASO against the certified bound
    exact_instances: int  # solved exactly at RN = 60, for each of 1 and 2 bits
    sdr_iterations: int  # of Algorithm 3 with SDR in the place of ASO

    # Claims and figures
    instances: int  # for each claim that needs no sweep
    draws: int  # at each sweep point, under our default and in the authors' best case
    follow_up_draws: tuple[int, ...]  # tried in turn on the unsettled tests of an open claim
    error_samples: int  # CSI errors on which each design is tried; no grade rests on them
    side_draws: int  # for what bears on no grade: the map of the IRSs' gain, another layout
    slow_draws: int  # for the upper bound, and for baselines that take about a second
    average_draws: int  # for the solver of eq. (9), which takes seconds

    solver_draws: int  # for a user's own solver, given with --solver

    slowdown: float  # how many times as long as in the standard profile a check may usually take
    thorough: bool  # whether there are enough cases to settle the claims
    complete: bool  # whether to run also the findings and the comparisons that decide no grade


QUICK = Profile(
    name="quick",
    small_cases=6,
    full_cases=1,
    conic_sizes=(6, 9, 12),
    interior_sizes=(6, 9, 12),
    survey=((4, 6), (20, 12), (100, 2)),
    exact_instances=3,
    sdr_iterations=4,
    instances=8,
    draws=2,
    follow_up_draws=(),
    error_samples=2,
    side_draws=2,
    slow_draws=1,
    average_draws=1,
    solver_draws=4,
    slowdown=1,
    thorough=False,
    complete=False,
)
STANDARD = replace(
    QUICK,
    name="standard",
    conic_sizes=(6, 9, 12, 12, 18, 24, 30),
    survey=((4, 20), (10, 20), (20, 30), (50, 6), (100, 2)),
    exact_instances=6,
    sdr_iterations=20,
    draws=8,
    follow_up_draws=(24, 72, 250),
    side_draws=8,
    slow_draws=3,
    average_draws=3,
    solver_draws=20,
    thorough=True,
)
PAPER = replace(
    STANDARD,
    name="paper",
    small_cases=18,
    full_cases=4,
    conic_sizes=(6, 9, 12, 12, 18, 18, 24, 24, 30, 30, 45, 60, 60),
    interior_sizes=(18, 24, 30),
    survey=((4, 100), (10, 100), (20, 200), (50, 60), (100, 40)),
    exact_instances=50,
    sdr_iterations=40,
    instances=24,
    draws=500,
    follow_up_draws=(2000,),
    error_samples=8,
    side_draws=20,
    slow_draws=50,
    average_draws=8,
    solver_draws=500,
    slowdown=10,
    complete=True,
)
PROFILES = {profile.name: profile for profile in (QUICK, STANDARD, PAPER)}

# The profile with which the checks are tried on planted faults. It has the first cases of QUICK,
# with the same seeds, so a fault that it catches is caught by every profile.
PROBE = replace(
    QUICK,
    small_cases=2,
    full_cases=0,
    conic_sizes=(6,),
    survey=((4, 3),),
    sdr_iterations=2,
    exact_instances=1,
)
