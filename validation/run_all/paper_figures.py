"""The manuscript's figures. Each is a study, whose file is in paper/."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from validation.cases.networks import Setting
from validation.claims.simulated_network import REFITS
from validation.report.results import Section
from validation.study.definition.study import Study
from validation.study.definition.study_file import load_study
from validation.study.execution.runner import Runner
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


def paper_figures(names: Sequence[str], setting: Setting, runner: Runner) -> list[Section]:
    """Run the studies behind these figures, all together, and return a section for each."""
    studies = {name: _load(name, setting) for name in names}
    cells = [cell for study in studies.values() for cell in study.cells]
    runner.complete(cells, setting.profile.draws, label="Figures")
    return [_section(name, study, runner) for name, study in studies.items()]


def _load(name: str, setting: Setting) -> Study:
    """Return a figure's study on the run's scenario, with the run's seed and number of draws."""
    study = load_study(_STUDY_FOLDER / f"{name}.toml", vars(setting.scenario))
    sweep = dict(study.sweep)
    if not setting.profile.complete:  # Leave out the points that no claim is about.
        sweep.pop("error_scale", None)
        if "chi" in sweep:
            sweep["chi"] = sweep["chi"][::2]
    return replace(
        study, sweep=sweep, seed=setting.seed, draws=setting.profile.draws, refits=REFITS
    )


def _section(name: str, study: Study, runner: Runner) -> Section:
    """Present a completed study, and keep the main statistics of each of its rows."""
    rows = summarise(study, runner)
    blocks = [*failure_blocks(study, rows), *study_figures(study, rows, f"{name}-")]
    stored_rows = [{field: row.get(field) for field in _STORED_FIELDS} for row in rows]
    return Section(id=name, title=study.title, blocks=blocks, rows=stored_rows)
