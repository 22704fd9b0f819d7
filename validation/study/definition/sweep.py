"""A study: schemes on a grid of settings, as cells and their tasks."""

import hashlib
import itertools
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any, NamedTuple, cast

from refimpl import Channels, Scenario, memory
from refimpl.choices import Modulus
from refimpl.files.contents.error_levels import ErrorLevels
from refimpl.files.layouts.layout import Layout
from refimpl.files.load import ChannelFile
from refimpl.files.settings import scenario_settings
from refimpl.model.scenario import draw_seed, overridden
from validation.harness.user_code.user_solver import Reply, UserSolver
from validation.published.networks import Networks, from_scenario
from validation.report.document import Label
from validation.study.definition.applied_settings import ERROR_SETTINGS, with_settings
from validation.study.definition.claimed_curves import Curve
from validation.study.definition.generator import ChannelGenerator, generator_settings
from validation.study.execution.tasks import Cell, FromFile, Generated, Task
from validation.study.schemes import CEILING, SCHEMES, SolverSettings

Point = dict[str, Any]


class DesignFiles(NamedTuple):
    """A scheme whose designs are in files. Once those are read, it has a key for each point."""

    paths: list[Path]
    keys: tuple[FromFile, ...] = ()


@dataclass(frozen=True)
class Study:
    """Schemes on a grid of settings. The first scheme is the baseline of paired differences."""

    title: str
    schemes: dict[str, str | UserSolver | DesignFiles]
    labels: dict[str, Label]
    draws: int
    seed: int
    solver: SolverSettings
    settings: dict[str, Any]
    sweep: dict[str, list[Any]]
    figures: tuple[str, ...]
    lines: str | None
    outage_rate: float | None
    error_samples: int
    modulus: Modulus
    inputs: list[Path]
    file: ChannelFile | None = field(repr=False)
    layout: Layout = field(default_factory=Layout)
    replies: dict[FromFile, list[Reply]] = field(default_factory=dict, repr=False)  # by draw
    refits: tuple[int, ...] = ()  # as in `Cell`
    generator: ChannelGenerator | None = None
    curves: tuple[Curve, ...] = ()  # published by someone else
    stated: frozenset[str] = frozenset()  # the keys and the settings that the user gave

    @cached_property
    def points(self) -> list[Point]:
        """Every combination of the swept values, the first key varying fastest."""
        combinations = itertools.product(*reversed(self.sweep.values()))
        return [dict(zip(self.sweep, values[::-1], strict=True)) for values in combinations]

    @cached_property
    def _digest(self) -> str:
        digest = hashlib.sha256()
        replaced = {key.removesuffix("_dbm") for key in (*self.settings, *self.sweep)}
        for channels, levels in zip(*self.file[:2], strict=True) if self.file else ():
            digest.update(repr(levels).encode())
            for value in (value for name, value in vars(channels).items() if name not in replaced):
                is_array = hasattr(value, "tobytes")
                digest.update(value.tobytes() if is_array else b"")
                digest.update(repr(value.shape if is_array else value).encode())
        return digest.hexdigest()

    def _source(self, point: Point) -> Scenario | tuple[str, tuple[tuple[str, Any], ...]]:
        if self.generator:
            settings = self.settings | generator_settings(point)
            return Generated(self.generator.fingerprint, tuple(sorted(settings.items())))
        settings = overridden(self.settings, scenario_settings(point))
        if self.file:
            return (self._digest, tuple(sorted(settings.items())))
        return Scenario(**settings)

    def cell(self, point: Point, scheme: str) -> Cell:
        """Return a scheme at a sweep point."""
        source = self._source(point)
        modulus = "fixed" if scheme in SCHEMES and scheme != CEILING else self.modulus
        if scheme == CEILING and any(
            SCHEMES[s].modulus == "free" for s in self.schemes if s in SCHEMES
        ):
            modulus = "free"
        own: Any = self.schemes[scheme]
        if isinstance(own, DesignFiles):
            own = own.keys[self.points.index(point)] if own.keys else FromFile("")
        cell = Cell(source, own, self.solver, self.seed, self.error_samples, modulus, self.refits)
        if self.curves and self.solver.streams is None:  # The authors may have used every stream.
            streams = self.sizes(cell).most_streams(self.solver.transmission)
            return replace(cell, solver=replace(self.solver, streams=streams))
        return cell

    def sizes(self, cell: Cell) -> memory.Sizes:
        """Return the sizes of a cell's network."""
        if isinstance(cell.source, Scenario):
            return cell.source.sizes
        if self.file:
            return self.file.draws[0].sizes
        return cast(Channels, self.channels(cell, 0)).sizes

    @property
    def error_scale(self) -> str | None:
        """The scale of κ²; None if it is swept, or the channels' variances stand as they are."""
        if "error_scale" in self.sweep:
            return None
        source = self._source(self.points[0])
        if isinstance(source, Scenario):
            return source.error_scale
        levels = self.file.errors[0] if self.file else ErrorLevels(("D", "G", "S"))
        levels = levels.changed(
            {name: value for name, value in source[1] if name in ERROR_SETTINGS}
        )
        return levels.scale if levels.by_link else None

    @property
    def cells(self) -> list[Cell]:
        """Every scheme at every point."""
        return [self.cell(point, scheme) for point in self.points for scheme in self.schemes]

    def channels(self, cell: Cell, draw: int) -> Channels | None:
        """Return a draw of the file or the generator; None when the scenario draws it."""
        if isinstance(cell.source, Scenario):
            return None
        settings = dict(cell.source[1])
        if self.generator:
            return self.generator.draw(settings, draw)
        assert self.file is not None
        return with_settings(self.file.draws[draw], self.file.errors[draw], settings)

    def task(self, cell: Cell, draw: int) -> Task:
        """Return a cell's draw, with what it needs from files."""
        reply = self.replies[cell.scheme][draw] if isinstance(cell.scheme, FromFile) else None
        return Task(cell, draw, self.channels(cell, draw), reply)

    def drawn(self, point: Point, draw: int) -> Channels:
        """Return the channels that every scheme is given."""
        cell = self.cell(point, next(iter(self.schemes)))
        if isinstance(cell.source, Scenario):
            return cell.source.draw(draw_seed(self.seed, draw))
        return cast(Channels, self.channels(cell, draw))

    def networks(self, point: Point) -> Networks:
        """Return the draws on which published points are judged. Of a file, they are all."""
        source = self._source(point)
        if isinstance(source, Scenario):
            return from_scenario(source, self.seed)
        count = len(self.file.draws) if self.file else None
        return Networks(partial(self.drawn, point), count)
