"""Sentences for the captions of the main report: a figure's setting, and what its curves do.

They describe the plotted means, and test nothing; the claims do that. A `place` is a template that
writes a position on the x axis, such as "N = {:g}".
"""

import math
from collections.abc import Collection, Iterable
from itertools import pairwise

from refimpl import Scenario
from refimpl.model.scenario import user_centres
from validation.report import document as doc
from validation.report.blocks import Curve
from validation.study.output.captions import listed

Means = dict[float, float]  # A curve's mean at each x that has one, in the order of x.

PLACES = {
    "N": "N = {:g}",
    "kappa2": "κ² = {:g}",
    "chi": "χ = {:g} m",
    "alpha": "α = {:g}",
    "exponent_irs": "an exponent of {:g}",
}
RJD_RATE = "the mean rate of RJD with continuous phases"
_MEETING = 1  # percent; curves that are this close cannot be told apart in a figure
_UNUSUAL_ERROR_SETTINGS = (
    "kappa2_D",
    "kappa2_G",
    "kappa2_S",
    "error_links",
    "error_scale",
    "error_model",
)


def known_means(points: Iterable[tuple[float, float | None]]) -> Means:
    """Return the points (x, mean) without those at which every draw failed."""
    known = [(x, mean) for x, mean in points if mean is not None and math.isfinite(mean)]
    return dict(sorted(known))


def means_of(curve: Curve) -> Means:
    """Return the means of a curve with a numeric x axis."""
    points = zip(curve["x"], curve["y"], strict=True)
    return known_means((float(x), mean) for x, mean in points if x is not None)


def sentences(*parts: str) -> str:
    """Join whole sentences, each with a capital letter. Empty ones are left out."""
    return " ".join(part[0].upper() + part[1:] for part in parts if part)


def signed_percent(percent: float) -> str:
    """Write a gain or a loss to one decimal, as in "+4.3%". Zero has no sign."""
    if round(percent, 1) == 0:
        return "0.0%"
    return f"{percent:+.1f}%".replace("-", "−")


def fixed_settings(scenario: Scenario, swept: Collection[str] = ()) -> str:
    """State the main settings of a scenario, apart from those that the figure sweeps."""
    centres = dict.fromkeys(user_centres(scenario).real)
    chi = "/".join(f"{centre:g}" for centre in centres)
    settings = {
        "L": f"L = {scenario.L}",
        "R": f"R = {scenario.R}",
        "K": f"K = {scenario.K}",
        "N": f"N = {scenario.N}",
        "kappa2": f"κ² = {scenario.kappa2:g}",
        "alpha": f"α = {scenario.alpha:g}",
        "chi": f"χ = {chi} m",
    }
    for name in _UNUSUAL_ERROR_SETTINGS:
        value = getattr(scenario, name)
        if value != getattr(Scenario, name):
            settings[name] = f"{name} = {value}"
    fixed = [words for name, words in settings.items() if name not in swept]
    return f"The setting is {listed(fixed)}."


def trend(subject: str, means: Means, place: str, unit: str = " bit/s/Hz") -> str:
    """Say how a curve runs. The sentence begins with `subject`, such as "the mean rate"."""
    if not means:
        return f"{subject} is missing, since every draw failed."

    def point(x: float) -> str:
        return f"{doc.number(means[x])}{unit} at {place.format(x)}"

    positions = list(means)
    first = positions[0]
    last = positions[-1]
    if len(positions) == 1:
        return f"{subject} is {point(first)}, which is its only point."

    # The shape is judged on the digits that are shown, so that nothing "falls from 23.4 to 23.4".
    shown = {x: float(f"{mean:.3g}") for x, mean in means.items()}
    steps = [after - before for before, after in pairwise(shown.values())]
    if not any(steps):
        return f"{subject} stays at {doc.number(means[first])}{unit}."
    if min(steps) >= 0:
        return f"{subject} rises from {point(first)} to {point(last)}."
    if max(steps) <= 0:
        return f"{subject} falls from {point(first)} to {point(last)}."

    highest = max(positions, key=means.__getitem__)
    lowest = min(positions, key=means.__getitem__)
    if shown[highest] > max(shown[first], shown[last]):
        return f"{subject} is {point(first)}, peaks with {point(highest)}, and is {point(last)}."
    if shown[lowest] < min(shown[first], shown[last]):
        return f"{subject} is {point(first)}, dips to {point(lowest)}, and is {point(last)}."
    return f"{subject} goes from {point(first)} to {point(last)}, though not steadily."


def several_peaks(means: Means, place: str) -> str:
    """Name the points that lie above both neighbours, if there are more than `trend` names."""
    positions = list(means)
    peaks = []
    for before, x, after in zip(positions, positions[1:], positions[2:], strict=False):
        if means[x] > max(means[before], means[after]):
            peaks.append(place.format(x))
    if len(peaks) < 2:
        return ""
    return f"It has local peaks at {listed(peaks)}."


def against_no_irs(means: Means, without_irs: Means, place: str) -> str:
    """Give a curve's best and worst gain over the network without IRSs, and where they meet.

    The text is empty if that network has no rate to compare with.
    """
    gains = {
        x: 100 * (mean / without_irs[x] - 1)
        for x, mean in means.items()
        if without_irs.get(x, 0) > 0
    }
    if not gains:
        return ""
    if all(abs(gain) < _MEETING for gain in gains.values()):
        return f"It is within {_MEETING}% of the rate without IRSs wherever both are plotted."

    best = max(gains, key=gains.__getitem__)
    worst = min(gains, key=gains.__getitem__)
    if best == worst:
        return f"It differs from the rate without IRSs by {signed_percent(gains[best])}."
    extremes = (
        f"It differs from the rate without IRSs by {signed_percent(gains[best])} at best, at "
        f"{place.format(best)}, and by {signed_percent(gains[worst])} at worst, at "
        f"{place.format(worst)}."
    )
    return sentences(extremes, _where_they_meet(gains, place))


def _where_they_meet(gains: Means, place: str) -> str:
    """Say from where two curves coincide, or else where they cross, if they do either."""
    apart = [x for x, gain in gains.items() if abs(gain) >= _MEETING]
    together_at_end = [x for x in gains if x > apart[-1]]
    if together_at_end:
        start = place.format(together_at_end[0])
        return f"From {start} on, the two are within {_MEETING}% of each other."

    crossings = [(x, after) for x, after in pairwise(apart) if gains[x] * gains[after] < 0]
    if not crossings:
        return ""
    start, end = map(place.format, crossings[0])
    if len(crossings) == 1:
        return f"The two curves cross between {start} and {end}."
    return f"The two curves first cross between {start} and {end}."
