"""A claimed rate with no design: between what our solver reaches and the ceiling, or not?"""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from refimpl import Channels, InputError, Scenario, ceiling
from refimpl.arrays import LN2
from refimpl.backends import on_backend
from refimpl.model.channels import other_transmission
from validation.audit.measurements import STARTS, Request, best_rate, seconds_in_numpy
from validation.harness.statistics import Estimate, estimate
from validation.harness.workers import Engine
from validation.report import document as doc
from validation.report.document import Block

REACHED, OPEN, IMPOSSIBLE = "reached", "open", "impossible"
CAUSE_DRAWS = 4  # each cause's effect is measured on these, and added to the mean of all
POOLING_ROUNDS = 5


class Trial(NamedTuple):
    """One draw, under one reading of the user's setting."""

    channels: Channels
    request: Request
    unit: float = 1.0


def _pooled(trial: Trial) -> Trial:
    """Move power to the APs on which the ceiling puts the highest price; keep the best split."""
    ch, request, splits = trial.channels, trial.request, {}
    for _ in range(POOLING_ROUNDS):
        found = ceiling(ch, request.transmission, modulus=request.modulus)
        splits[found.rate] = ch
        if found.proof:
            shares = found.proof.b + 1e-6
            ch = ch.replace(p_max=ch.p_max.sum() * shares / shares.sum())
    return trial._replace(channels=splits[max(splits)])


def _other_transmission(trial: Trial) -> Trial:
    other = other_transmission(trial.request.transmission)
    return trial._replace(request=replace(trial.request, transmission=other))


# Each slip, and whether a network allows it. They apply in this order.
CAUSES: dict[str, tuple[Callable[[Trial], Trial], Callable[[Channels], bool]]] = {
    "bits taken for nats, and converted again": (
        lambda t: t._replace(unit=1 / LN2),
        lambda ch: True,
    ),
    "the other transmission": (_other_transmission, lambda ch: ch.L > 1),
    "CSI error ignored": (
        lambda t: t._replace(channels=t.channels.without_error()),
        lambda ch: ch.has_error,
    ),
    "the noise in other units (30 dB less)": (
        lambda t: t._replace(channels=t.channels.replace(noise=t.channels.noise / 1000)),
        lambda ch: True,
    ),
    "one power limit for all APs": (_pooled, lambda ch: ch.L > 1),
}
Job = tuple[int, Channels | Scenario, Request, tuple[str, ...]]


def _measure(job: Job) -> tuple[tuple[str, ...], int, float, float]:
    """Return a draw's best rate and its ceiling, under some causes."""
    index, source, request, causes = job
    seed = (request.seed, index)
    channels = source.draw((*seed, 1)) if isinstance(source, Scenario) else source

    def both(backend: str) -> tuple[float, float]:
        trial = Trial(channels, request)
        for name in causes:
            trial = CAUSES[name][0](trial)
        ch, own, unit = trial
        bound = ceiling(ch, own.transmission, modulus=own.modulus).rate
        return unit * best_rate(ch, own, seed), unit * bound

    try:
        return causes, index, *on_backend("auto", seconds_in_numpy(channels.sizes), both)
    except InputError:
        if not causes:
            raise
        return causes, index, np.nan, np.nan  # as for an SNR beyond double precision


def _range(claimed: float, reached: float, bound: float, tolerance: float) -> str:
    if claimed > bound * (1 + tolerance):
        return IMPOSSIBLE
    return REACHED if claimed <= reached * (1 + tolerance) else OPEN


def place_claim(
    sources: Sequence[Channels | Scenario],
    request: Request,
    claimed: float,
    tolerance: float,
    engine: Engine,
) -> dict[str, Any]:
    """Return the two means, the claim's range, and what could explain an impossible one.

    A scenario's draws are a sample, so the claim is put against the upper ends of the intervals.
    """

    def rates(sets: Sequence[tuple[str, ...]], count: int, label: str) -> dict[Any, Any]:
        jobs = [
            (i, each, request, causes) for causes in sets for i, each in enumerate(sources[:count])
        ]
        found = {causes: np.zeros((len(sources[:count]), 2)) for causes in sets}
        for causes, index, *pair in engine.track(engine.map(_measure, jobs), len(jobs), label):
            found[causes][index] = pair
        return found

    first, each = sources[0], rates([()], len(sources), "Draws")[()]
    is_sample, means = isinstance(first, Scenario), [estimate(column) for column in each.T]
    ends = np.array([mean.high if is_sample else mean.mean for mean in means])
    found = {
        "reached": means[0]._asdict(),
        "ceiling": means[1]._asdict(),
        "is_sample": is_sample,
        "range": _range(claimed, ends[0], ends[1], tolerance),
        "draws": [{"draw": i, "best": best, "ceiling": top} for i, (best, top) in enumerate(each)],
    }
    tried: list[dict[str, Any]] = []
    channels = first.draw() if isinstance(first, Scenario) else first
    names = [name for name, (_, allows) in CAUSES.items() if allows(channels)]
    for count in (1, 2):
        if found["range"] != IMPOSSIBLE or _explaining(tried):
            break
        sets = list(itertools.combinations(names, count))
        for causes, own in rates(sets, CAUSE_DRAWS, "Causes").items():
            best, top = ends + (own - each[:CAUSE_DRAWS]).mean(axis=0)
            place = _range(claimed, best, top, tolerance) if np.isfinite(top) else None
            tried.append({"causes": causes, "reached": best, "ceiling": top, "range": place})
    return found | {"causes": tried}


def _explaining(tried: Sequence[dict[str, Any]]) -> list[dict[str, Any]]:
    return [each for each in tried if each["range"] in (REACHED, OPEN)]


def claim_check(found: dict[str, Any], claimed: float, tolerance: float) -> dict[str, Any]:
    """Return the one check, which only a claim above the ceiling fails."""
    top = found["ceiling"]["high" if found["is_sample"] else "mean"]
    return {
        "id": "claimed-rate",
        "status": "fail" if found["range"] == IMPOSSIBLE else "pass",
        "measured": max(claimed - top, 0.0) / (top or 1.0),
        "tolerance": tolerance,
    }


_VERDICTS = {
    REACHED: ("is reached by our solver", "So it is plausible, though that does not reproduce it."),
    OPEN: (
        "lies between our solver and the ceiling",
        "The ceiling may be loose, so only the design itself can settle it.",
    ),
    IMPOSSIBLE: ("is impossible", "It is above the ceiling, which no feasible design exceeds."),
}
_CELLS = {
    REACHED: "reached",
    OPEN: "possible",
    IMPOSSIBLE: "still impossible",
    None: "not computed",
}


def claim_blocks(found: dict[str, Any], request: Request, claimed: float) -> list[Block]:
    """Give the verdict, the two rates behind it, and the causes that were tried."""
    verdict, meaning = _VERDICTS[found["range"]]
    blocks = [doc.text(meaning, f"The claimed rate, {claimed:g}, {verdict}.")]
    labels = {"reached": f"Our best solver, {STARTS} starts", "ceiling": "The ceiling"}
    rows = [
        (label, Estimate(**found[name]) if found["is_sample"] else f"{found[name]['mean']:.4f}")
        for name, label in labels.items()
    ]
    count, phases = len(found["draws"]), f"{request.bits}-bit" if request.bits else "continuous"
    caption = (
        f"{'One draw' if count == 1 else f'Means over {count} draws'}, with {request.transmission} "
        f"transmission, {phases} phases and a {request.modulus} modulus. The rate takes the CSI "
        "error at its mean covariance; the ceiling bounds neither eq. (9) nor the realised rate."
    )
    blocks.append(doc.table(("Sum rate", "bit/s/Hz"), rows, caption))
    if found["is_sample"]:
        body = (
            "The verdict holds only if the scenario is the authors' own, and every setting that it "
            "leaves out has our default. The claim is put against the upper ends of the 95% "
            "intervals; a claim that rests on few draws has an error of its own."
        )
        blocks.append(doc.text(body, "Your setting is an assumption."))
    if not found["causes"]:
        return blocks
    named = [" together with ".join(each["causes"]) for each in _explaining(found["causes"])]
    body = (
        f"It would be possible with: {'; or with: '.join(named)}."
        if named
        else "None of them makes it possible, alone or two together."
    )
    tried = [
        ("; ".join(c["causes"]), f"{c['reached']:.2f}", f"{c['ceiling']:.2f}", _CELLS[c["range"]])
        for c in found["causes"]
    ]
    caption = (
        "These are hints. A claim that is itself in nats would be higher still in bits."
        + f" Each effect is measured on the first {CAUSE_DRAWS} draws." * (count > CAUSE_DRAWS)
    )
    table = doc.table(("Cause", "Our solver", "Ceiling", "The claim"), tried, caption)
    return [*blocks, doc.text(body, "The usual causes."), table]
