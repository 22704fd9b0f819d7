"""The `[claimed.NAME]` tables of a study file: curves that someone else has published.

A curve is either a baseline, which names one of our schemes and should match it, or the authors'
own method, which is placed against our best solver and the ceiling. The ceiling is a proved upper
bound on every design.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from refimpl import InputError, arguments
from refimpl.choices import Modulus
from refimpl.files.toml import known_keys, naming
from validation.published.metrics import BITS_PER_UNIT, METRICS
from validation.published.ranges import CLAIMED_DRAWS, MOST_CLAIMED_DRAWS, PublishedRate
from validation.study.definition.single_values import number, scheme_name, text, word
from validation.study.schemes import CEILING, SCHEMES

_KEYS = ("rates", "unit", "metric", "draws", "bits", "precision", "scheme")
_EXAMPLE = '[claimed."Their method"] with rates = [1.5, 2.1]'


@dataclass(frozen=True)
class PublishedCurve:
    """A curve from a paper, in its own unit."""

    name: str
    rates: tuple[float, ...]  # one for each point of the sweep, or NaN where the curve has none
    unit: str
    metric: str | None  # which kind of rate it shows; None leaves that open
    draws: int  # behind each of its points
    bits: int | None  # the resolution of its phases; None means continuous ones
    precision: float  # to which it was read off the plot
    scheme: str | None  # the scheme of ours that it is, if it is a baseline
    stated: frozenset[str]  # the keys that its table has

    @property
    def is_baseline(self) -> bool:
        """Whether it is one of our schemes, and not the authors' own method."""
        return self.scheme is not None

    def claims(self) -> dict[int, PublishedRate]:
        """Return its published rates in bit/s/Hz, by the index of their point in the sweep."""
        to_bits = BITS_PER_UNIT[self.unit]
        return {
            index: PublishedRate(to_bits * rate, self.draws, to_bits * self.precision)
            for index, rate in enumerate(self.rates)
            if not math.isnan(rate)
        }


def read_curves(tables: object, point_count: int, modulus: Modulus) -> tuple[PublishedCurve, ...]:
    """Check the tables under `claimed`, for a sweep with this many points."""
    if not isinstance(tables, Mapping) or not tables:
        raise InputError(f"claimed: expected a table for each curve, such as {_EXAMPLE}")
    curves = []
    for name, table in tables.items():
        with naming(f"[claimed.{name}]"):
            curve = _curve(name, table, point_count)
            arguments.modulus_rule(modulus, curve.bits)
        curves.append(curve)
    return tuple(curves)


def _curve(name: str, table: object, point_count: int) -> PublishedCurve:
    if not isinstance(table, Mapping):
        raise InputError(f"expected a table for each curve, such as {_EXAMPLE}")
    keys = known_keys(table, _KEYS)

    metric = None
    if "metric" in keys:
        metric = arguments.choice("metric", word("metric", keys["metric"]), METRICS)
    bits = arguments.phase_bits(number("bits", keys.get("bits")))
    draws = number("draws", keys.get("draws", CLAIMED_DRAWS))
    return PublishedCurve(
        name=text("its name", name),
        rates=_rates(keys.get("rates"), point_count),
        unit=arguments.choice("unit", word("unit", keys.get("unit", "bit")), BITS_PER_UNIT),
        metric=metric,
        draws=arguments.whole("draws", draws, 1, MOST_CLAIMED_DRAWS),
        bits=bits,
        precision=arguments.real("precision", number("precision", keys.get("precision", 0)), 0),
        scheme=_baseline_scheme(keys["scheme"], bits) if "scheme" in keys else None,
        stated=frozenset(keys),
    )


def _rates(written: object, point_count: int) -> tuple[float, ...]:
    """Return a rate or NaN for each point. A single rate needs no list around it."""
    if written is None:
        raise InputError(f"rates: missing; expected a table such as {_EXAMPLE}")
    values = written if isinstance(written, list) else [written]
    if len(values) != point_count:
        raise InputError(
            f"rates: expected {point_count}, one for each point of the sweep, got {len(values)}. "
            "Write nan where the curve has no point"
        )
    rates = tuple(_rate(value) for value in values)
    if all(math.isnan(rate) for rate in rates):
        raise InputError("rates: every one is nan, so there is nothing to judge")
    return rates


def _rate(value: object) -> float:
    if str(value).strip().lower() == "nan":
        return math.nan
    return arguments.real("rates", number("rates", value), 0)


def _baseline_scheme(name: object, bits: int | None) -> str:
    """Return the scheme that a baseline names, whose phases must agree with any `bits`."""
    designing_schemes = [scheme for scheme in SCHEMES if scheme != CEILING]
    scheme = arguments.choice("scheme", scheme_name(name), designing_schemes)
    if bits is not None and bits != SCHEMES[scheme].bits:
        raise InputError(f"bits: the scheme {scheme} has other phases; leave bits out")
    return scheme


def needed_schemes(curves: Sequence[PublishedCurve], modulus: Modulus) -> list[str]:
    """Return our best solver for each kind of phases, the ceiling, and the baselines."""
    if not curves:
        return []
    solvers = [_best_solver(curve.bits, modulus) for curve in curves if not curve.is_baseline]
    if not solvers:
        solvers = [_best_solver(None, modulus)]
    baselines = [curve.scheme for curve in curves if curve.scheme is not None]
    return list(dict.fromkeys([*solvers, CEILING, *baselines]))


def _best_solver(bits: int | None, modulus: Modulus) -> str:
    """Return our best scheme for these phases. More bits than any has count as continuous."""
    discrete_scheme = f"accelerated-{bits}bit"
    if bits is not None and discrete_scheme in SCHEMES:
        return discrete_scheme
    return "accelerated-free" if modulus == "free" else "accelerated"
