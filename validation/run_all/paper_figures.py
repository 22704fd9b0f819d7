"""The manuscript's figures. Each is a study, whose file is in paper/."""

from collections.abc import Sequence
from dataclasses import fields, replace
from pathlib import Path

from refimpl import Scenario
from validation.cases.networks import Setting
from validation.claims.simulated_network import REFITS
from validation.report.results import Section
from validation.run_all.paper_captions import remarks
from validation.study.definition.study import Point, Study
from validation.study.definition.study_file import load_study
from validation.study.execution.runner import Runner
from validation.study.execution.tasks import Cell
from validation.study.output.failures import failure_blocks
from validation.study.output.figures import study_figures
from validation.study.output.summary import summarise

# Their ids, which also name the study files.
PAPER_FIGURES = (
    "layout",
    "convergence",
    "csi-error",
    "error-type",
    "elements",
    "location",
    "path-loss",
    "reflection",
)
_STUDY_FOLDER = Path(__file__).parent / "paper"
_STORED_FIELDS = ("point", "scheme", "rate", "difference", "iterations", "infeasible", "errors")
_IRS_SETTINGS = ("N", "alpha", "exponent_irs")  # The network without IRSs depends on none of them.


class _FigureStudy(Study):
    """A study that simulates the network without IRSs once for all settings of the IRSs."""

    def cell(self, point: Point, scheme: str) -> Cell:
        """Return a scheme at a point. Points that differ only in the IRSs share that of no-irs."""
        if scheme == "no-irs":
            point = {key: value for key, value in point.items() if key not in _IRS_SETTINGS}
        return super().cell(point, scheme)


def paper_figures(names: Sequence[str], setting: Setting, runner: Runner) -> list[Section]:
    """Run the studies behind these figures, all together, and return a section for each."""
    studies = {name: _load(name, setting) for name in names}
    cells = [cell for study in studies.values() for cell in study.cells]
    runner.complete(cells, setting.profile.draws, label="Figures")
    return [_section(name, study, runner, setting.scenario) for name, study in studies.items()]


def _load(name: str, setting: Setting) -> Study:
    """Return a figure's study on the run's scenario, with the run's seed and sample sizes."""
    study = load_study(_STUDY_FOLDER / f"{name}.toml", vars(setting.scenario))
    sweep = dict(study.sweep)
    if not setting.profile.complete:  # Leave out the points that no claim is about.
        sweep.pop("error_scale", None)
        if "chi" in sweep:
            sweep["chi"] = sweep["chi"][::2]
    study = _FigureStudy(**{field.name: getattr(study, field.name) for field in fields(study)})
    return replace(
        study,
        sweep=sweep,
        seed=setting.seed,
        draws=setting.profile.draws,
        error_samples=setting.profile.error_samples,
        refits=REFITS,
    )


def _section(name: str, study: Study, runner: Runner, scenario: Scenario) -> Section:
    """Present a completed study, and keep the main statistics of each of its rows."""
    rows = summarise(study, runner)
    figures = study_figures(study, rows, f"{name}-", remarks(name, study, rows, scenario))
    blocks = [*failure_blocks(study, rows), *figures]
    stored_rows = [{field: row.get(field) for field in _STORED_FIELDS} for row in rows]
    return Section(id=name, title=study.title, blocks=blocks, rows=stored_rows)
