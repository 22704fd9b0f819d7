"""How often an audit calls a true mean impossible, and how often it catches a false one.

In each setting the ceiling is attained or nearly so, which is the hardest case for a true claim.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.integrate import quad

from refimpl import Scenario, solve
from validation.benchmark.bench import Bench, Row
from validation.cases.networks import named_rng
from validation.harness.parallel.workers import Engine, open_engine
from validation.published.interpretations import possible_interpretations
from validation.published.measures import BestSolver
from validation.published.meter import MOST_DRAWS, Meter, rounds_up_to
from validation.published.metrics import true_channels
from validation.published.networks import from_scenario
from validation.published.ranges import CLAIMED_DRAWS, IMPOSSIBLE, PublishedRate, judge
from validation.report import document as doc

SEEDS = 100
ONE_LINK = Scenario(L=1, R=0, K=1, Mb=1, Mu=1, kappa2=0)
WIDE_CELL = ONE_LINK.replace(p_max=1e-5, user_y=0, user_radius=100)


@dataclass(frozen=True)
class Trial:
    """A claim that may depend on the seed. It is true, unless `is_false`."""

    name: str
    claimed: Callable[[int], float]  # Returns the claimed mean rate for a seed.
    is_false: bool = False


@dataclass(frozen=True)
class Setting:
    """A scenario, and the claims that are made about it."""

    scenario: Scenario
    trials: list[Trial]


def wide_cell_mean(factor: float, seed: int) -> float:
    """Return `factor` times the wide cell's mean rate, by integrating over distance and fading."""
    cell = WIDE_CELL
    height = np.subtract(cell.ap_height, cell.user_height)
    snr_at_one_metre = np.divide(cell.p_max, cell.noise) * 10 ** (cell.reference_gain_db / 10)

    def weighted_rate(radius: float) -> float:
        """Return the mean rate under Rayleigh fading, times the density of users at this radius."""
        snr = snr_at_one_metre * np.hypot(radius, height) ** -cell.exponent_direct
        faded_rate, _ = quad(lambda gain: np.log2(1 + snr * gain) * np.exp(-gain), 0, np.inf)
        return faded_rate * 2 * radius / cell.user_radius**2

    mean_rate, _ = quad(weighted_rate, 0, cell.user_radius, points=[3, 10, 30])
    return factor * mean_rate


def authors_mean(scenario: Scenario, seed: int) -> float:
    """Return the mean that authors would get on draws of their own, knowing the true channels."""
    rates = []
    for number in range(CLAIMED_DRAWS):
        estimates = scenario.draw(named_rng(seed, "authors", number))
        (channels,) = true_channels(estimates, (seed, number, 9), 1)
        rates.append(solve(channels, "accelerated", "coherent").rate)
    return float(np.mean(rates))


def _honest_claim(name: str, scenario: Scenario) -> Setting:
    return Setting(scenario, [Trial(name, partial(authors_mean, scenario))])


SETTINGS = [
    _honest_claim("A 2 × 2 link with no IRS", ONE_LINK.replace(Mb=2, Mu=2)),
    _honest_claim(
        "One user anywhere in a wide cell with an IRS (heavy-tailed)",
        WIDE_CELL.replace(R=1, N=4, irs_x=130, irs_y=5, user_radius=80),
    ),
    _honest_claim(
        "The realised rate of one link with an IRS, κ² = 0.05",
        ONE_LINK.replace(R=1, N=4, direct=False, p_max=10, kappa2=0.05),
    ),
    Setting(
        WIDE_CELL,
        [
            Trial("The wide cell's true mean", partial(wide_cell_mean, 1)),
            Trial("20 times that mean", partial(wide_cell_mean, 20), is_false=True),
        ],
    ),
]


def _audit(setting: Setting, seed: int) -> dict[str, str]:
    """Return each claim's range, as an audit finds it when only the transmission is stated."""
    networks = from_scenario(setting.scenario, seed)
    meter = Meter(networks, seed, Engine(1))
    interpretations = possible_interpretations(networks, "coherent", None)
    rounds = rounds_up_to(MOST_DRAWS)
    ranges = {}
    for trial in setting.trials:
        claim = PublishedRate(trial.claimed(seed))
        ranges[trial.name] = judge(meter, BestSolver(), claim, interpretations, rounds).range
    return ranges


def verdicts(bench: Bench) -> None:
    """Audit each claim under many seeds, and count the verdicts "impossible"."""
    rows: list[Row] = []
    seeds = range(bench.seed, bench.seed + SEEDS)
    with open_engine(quiet=True) as engine:
        for setting in SETTINGS:
            audits = list(engine.map(partial(_audit, setting), seeds))
            for trial in setting.trials:
                count = sum(ranges[trial.name] == IMPOSSIBLE for ranges in audits)
                rows.append((trial.name, f"{count} of {SEEDS}"))
                name = f"seeds on which it is impossible: {trial.name}"
                if trial.is_false:
                    bench.target(name, 100 * count / SEEDS, "%", least=95)
                else:
                    bench.target(name, 100 * count / SEEDS, "%", most=1)
    table = doc.table(("Claim", "Called impossible"), rows)
    bench.section("Verdicts on published means", "verdicts", table)
