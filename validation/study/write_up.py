"""A finished study as the content of results.json, and the files that go beside it."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from refimpl import Scenario
from refimpl.commands.reading import describe_file
from refimpl.files.contents.error_levels import SCALE_MEANINGS
from validation.report import document as doc
from validation.report.latex import latex_table, pgfplots_csv, pgfplots_figures
from validation.report.provenance import provenance
from validation.study.claimed import report
from validation.study.claimed.figure import claimed_figure, claimed_files
from validation.study.claimed.verdicts import Judgement
from validation.study.definition.sweep import Study
from validation.study.output.presentation import (
    definitions,
    failure_blocks,
    figure_files,
    stationarity_blocks,
    study_figures,
    study_table,
)
from validation.study.output.summary import Row

DRAWS = "draws.csv"
TABLE = "table.tex"
PLOTS = "plots.tex"


@dataclass(frozen=True)
class Outcome:
    """What a run found. `tabled` is the study with any baseline that only its table adds."""

    study: Study
    tabled: Study
    rows: list[Row]  # one for each point and scheme of `tabled`
    judgement: Judgement | None  # of its published curves
    computed: int
    engine: str


@dataclass(frozen=True)
class WriteUp:
    """The content of results.json, its figures and table, and what the terminal shows."""

    results: dict[str, Any]
    figures: list[doc.Block]
    table: doc.Block
    shown: list[doc.Block]


def output_files(study: Study) -> list[str]:
    """Return every file that a run may write, besides the report."""
    return [DRAWS, TABLE, PLOTS, *figure_files(study), *claimed_files(study)]


def _scope(study: Study) -> str:
    scope = (
        f"{study.draws} draws at each point, shared by all schemes, with "
        f"{study.solver.transmission} transmission. Every design is scored by the same code."
    )
    if study.file and study.file.paths:
        scope += f" {study.file.paths[0].name} was read as {describe_file(study.file)}."
    elif study.file:
        scope += f" The channels were given as {describe_file(study.file)}."
    if study.generator:
        scope += f" The channels come from {study.generator.name}."
    if scale := study.error_scale:
        scope += f" The study's κ² is on {SCALE_MEANINGS[scale]}."
    return scope


def _provenance(study: Study, engine: str) -> dict[str, Any]:
    names = ("draws", "modulus", "sweep", "error_samples", "outage_rate", "error_scale")
    settings = vars(study.solver) | {name: getattr(study, name) for name in names}
    settings["engine"] = engine
    if study.file:
        origin = study.file.paths[0].name if study.file.paths else "given in Python"
        settings |= {"channels": origin, **study.settings}
    if study.generator:
        settings |= {"generator": study.generator.name, "generator_settings": study.settings}
    source = study.cells[0].source
    scenario = source if isinstance(source, Scenario) else None
    return provenance(study.seed, settings, scenario, is_manuscript=not study.curves)


def write_up(outcome: Outcome, warnings: list[str]) -> WriteUp:
    """Arrange a study's tables, figures and verdicts."""
    study = outcome.study
    rows = [row for row in outcome.rows if row["scheme"] in study.schemes]
    failures = failure_blocks(study, rows) + stationarity_blocks(study, rows)
    figures = study_figures(study, rows)
    table = study_table(outcome.tabled, outcome.rows)
    blocks = [doc.text(_scope(study)), *failures, *figures, table, *definitions(outcome.tabled)]
    verdicts: list[doc.Block] = []
    claimed = []
    if outcome.judgement is not None:
        claimed = outcome.judgement.stored(study)
        verdicts = report.verdict_blocks(study, outcome.judgement)
        figures.insert(0, claimed_figure(study, outcome.judgement))
        settings = report.settings_blocks(study)
        heading = doc.heading("Our schemes on these settings", 1, "schemes")
        blocks = [*verdicts, figures[0], *settings, heading, *blocks]
    results = {
        "kind": "study",
        "title": study.title,
        "provenance": _provenance(study, outcome.engine),
        "warnings": warnings,
        "study": {
            "labels": {name: label.text for name, label in study.labels.items()},
            "computed": outcome.computed,
            "rows": rows,
            "fair_forms": [row for row in outcome.rows if row["scheme"] not in study.schemes],
            "claimed": claimed,
        },
        "claimed": claimed,  # It is here too, beside the `checks` of other reports.
        "summary": blocks,
    }
    return WriteUp(results, figures, table, [table, *failures, *verdicts])


def write_for_papers(study: Study, written: WriteUp, folder: Path) -> None:
    """Write the table and the figures as LaTeX, with the figures' data."""
    panels = doc.name_panels(doc.plain(written.figures))
    files = {f"figures/{name}.csv": pgfplots_csv(panel) for name, panel in panels.items()}
    files[TABLE] = latex_table(doc.plain(written.table), len(study.sweep) + 1)
    if panels:
        files[PLOTS] = pgfplots_figures(panels)
    for name, text in files.items():
        (folder / name).write_text(text, encoding="utf-8", newline="\n")
