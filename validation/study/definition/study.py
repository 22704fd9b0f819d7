"""`Study`: a checked description of schemes on a grid of settings.

Each combination of the swept settings is a point, and a scheme at a point is a cell. A study gives
its cells, and for each draw of a cell the channels and the task that a worker is sent.
"""

import hashlib
import itertools
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any, NamedTuple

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
from validation.study.baselines import SolverSettings
from validation.study.definition.applied_settings import ERROR_SETTINGS, with_settings
from validation.study.definition.claimed_curves import PublishedCurve
from validation.study.definition.generator import ChannelGenerator, generator_settings
from validation.study.execution.tasks import (
    Cell,
    ChannelSource,
    FromFile,
    GeneratedChannels,
    SuppliedChannels,
    Task,
)
from validation.study.schemes import CEILING, SCHEMES

# The value of each swept key. It comes from TOML, and a generator's own keys may hold anything.
Point = dict[str, Any]


class DesignFiles(NamedTuple):
    """A scheme whose designs were made elsewhere, and are in one file for each point."""

    paths: list[Path]
    keys: tuple[FromFile, ...] = ()  # a hash of each file's designs, once `with_designs` has run


# The name of a built-in scheme, a user's solver, or the files with a user's designs.
StudyScheme = str | UserSolver | DesignFiles


@dataclass(frozen=True)
class Study:
    """Schemes on a grid of settings. docs/studies.md explains the keys that most fields come from.

    The channels come from `file` or `generator` if it has one of these, and otherwise from the
    `Scenario` that the settings describe.
    """

    title: str
    schemes: dict[str, StudyScheme]  # by name
    labels: dict[str, Label]  # by the scheme's name
    draws: int
    seed: int
    solver: SolverSettings
    settings: dict[str, object]  # those that are the same at every point
    sweep: dict[str, list[Any]]  # the values of each swept key, as in `Point`
    figures: tuple[str, ...]
    lines: str | None  # a swept key whose values are drawn as curves, and not as panels
    outage_rate: float | None  # None stands for each design's own rate
    error_samples: int
    modulus: Modulus
    inputs: list[Path]  # the study's own files, which no output may replace
    file: ChannelFile | None = field(repr=False)
    layout: Layout = field(default_factory=Layout)
    # For each design file, the design of each draw or the reason why there is none.
    replies: dict[FromFile, list[Reply]] = field(default_factory=dict, repr=False)
    refits: tuple[int, ...] = ()  # as in `Cell`
    generator: ChannelGenerator | None = None
    curves: tuple[PublishedCurve, ...] = ()  # published by someone else
    stated: frozenset[str] = frozenset()  # the keys and the settings that the user gave

    @cached_property
    def points(self) -> list[Point]:
        """Every combination of the swept values, with the first key varying fastest."""
        # `product` varies its last argument fastest, so the keys go in and come out reversed.
        combinations = itertools.product(*reversed(self.sweep.values()))
        return [dict(zip(self.sweep, reversed(values), strict=True)) for values in combinations]

    @property
    def first_scheme(self) -> str:
        """The name of the scheme with which the differences of all others are paired."""
        return next(iter(self.schemes))

    @property
    def cells(self) -> list[Cell]:
        """Every scheme at every point."""
        return self.cells_of(self.schemes)

    @property
    def error_scale(self) -> str | None:
        """The scale of κ²; None if it is swept, or the channels' variances stand as they are."""
        if "error_scale" in self.sweep:
            return None
        source = self.source(self.points[0])
        if isinstance(source, Scenario):
            return source.error_scale

        levels = self.file.errors[0] if self.file else ErrorLevels(("D", "G", "S"))
        error_settings = {name: value for name, value in source.settings if name in ERROR_SETTINGS}
        levels = levels.changed(error_settings)
        return levels.scale if levels.by_link else None

    def source(self, point: Point) -> ChannelSource:
        """Return where a point's channels come from, with all of that point's settings."""
        if self.generator:
            settings = self.settings | generator_settings(point)
            return GeneratedChannels(self.generator.fingerprint, tuple(sorted(settings.items())))
        keywords = overridden(self.settings, scenario_settings(point))
        if self.file:
            return SuppliedChannels(self._file_fingerprint, tuple(sorted(keywords.items())))
        return Scenario(**keywords)

    def cell(self, point: Point, scheme: str) -> Cell:
        """Return a scheme at a point."""
        cell = Cell(
            source=self.source(point),
            scheme=self._scheme_at(point, scheme),
            solver=self.solver,
            seed=self.seed,
            error_samples=self.error_samples,
            modulus=self._modulus_of(scheme),
            refits=self.refits,
        )
        if self.curves and self.solver.streams is None:  # The authors may have used every stream.
            streams = self.sizes(cell).most_streams(self.solver.transmission)
            return replace(cell, solver=replace(self.solver, streams=streams))
        return cell

    def cells_of(self, schemes: Collection[str]) -> list[Cell]:
        """Return these schemes at every point."""
        return [self.cell(point, scheme) for point in self.points for scheme in schemes]

    def sizes(self, cell: Cell) -> memory.Sizes:
        """Return the sizes of a cell's network."""
        if isinstance(cell.source, Scenario):
            return cell.source.sizes
        if self.file:
            return self.file.draws[0].sizes
        return self._users_channels(cell.source, 0).sizes

    def channels(self, cell: Cell, draw: int) -> Channels | None:
        """Return a draw of the file or the generator, or None if the cell's scenario draws it."""
        if isinstance(cell.source, Scenario):
            return None
        return self._users_channels(cell.source, draw)

    def task(self, cell: Cell, draw: int) -> Task:
        """Return a cell's draw, with all that a worker cannot make for itself."""
        reply = None
        if isinstance(cell.scheme, FromFile):
            reply = self.replies[cell.scheme][draw]
        return Task(cell, draw, self.channels(cell, draw), reply)

    def drawn(self, point: Point, draw: int) -> Channels:
        """Return the channels that every scheme is given at a point, wherever they come from."""
        source = self.source(point)
        if isinstance(source, Scenario):
            return source.draw(draw_seed(self.seed, draw))
        return self._users_channels(source, draw)

    def networks(self, point: Point) -> Networks:
        """Return the draws on which published points are judged. Of a file, all of them count."""
        source = self.source(point)
        if isinstance(source, Scenario):
            return from_scenario(source, self.seed)
        count = len(self.file.draws) if self.file else None
        return Networks(partial(self.drawn, point), count)

    def _users_channels(self, source: GeneratedChannels | SuppliedChannels, draw: int) -> Channels:
        """Return a draw of the generator or the file, under the source's settings."""
        settings = dict(source.settings)
        if self.generator:
            return self.generator.draw(settings, draw)
        assert self.file is not None
        return with_settings(self.file.draws[draw], self.file.errors[draw], settings)

    def _scheme_at(self, point: Point, name: str) -> str | UserSolver | FromFile:
        """Return a scheme as its cell holds it. Of design files, that is the point's own."""
        scheme = self.schemes[name]
        if not isinstance(scheme, DesignFiles):
            return scheme
        if not scheme.keys:  # The files have not been read yet.
            return FromFile("")
        return scheme.keys[self.points.index(point)]

    def _modulus_of(self, scheme: str) -> Modulus:
        """Return `Cell.modulus`. The ceiling covers a free modulus if any scheme may use one."""
        if scheme not in SCHEMES:
            return self.modulus
        if scheme != CEILING:
            return "fixed"  # A built-in design goes by its own entry in `SCHEMES`.
        built_in = [SCHEMES[name] for name in self.schemes if name in SCHEMES]
        if any(other.modulus == "free" for other in built_in):
            return "free"
        return self.modulus

    @cached_property
    def _file_fingerprint(self) -> str:
        """A hash of the file's channels, without whatever the study's settings replace."""
        assert self.file is not None
        replaced = {key.removesuffix("_dbm") for key in (*self.settings, *self.sweep)}
        digest = hashlib.sha256()
        for channels, levels in zip(self.file.draws, self.file.errors, strict=True):
            digest.update(repr(levels).encode())
            for name, value in vars(channels).items():
                if name in replaced:
                    continue
                if hasattr(value, "tobytes"):
                    digest.update(value.tobytes())
                    digest.update(repr(value.shape).encode())
                else:
                    digest.update(repr(value).encode())
        return digest.hexdigest()
