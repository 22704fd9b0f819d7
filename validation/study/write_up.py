"""A finished study as the content of results.json, and the files that go beside it."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TypedDict

from refimpl import Scenario
from validation.report import document as doc
from validation.report.blocks import Block, Table
from validation.report.latex import latex_table
from validation.report.pgfplots import pgfplots_csv, pgfplots_figures
from validation.report.provenance import provenance
from validation.report.results import Provenance, Results
from validation.study.claimed.figure import claimed_figure, claimed_files
from validation.study.claimed.report import settings_blocks, verdict_blocks
from validation.study.claimed.verdicts import Judgement, StoredPoint
from validation.study.definition.study import Study
from validation.study.output.failures import failure_blocks
from validation.study.output.figures import figure_files, study_figures
from validation.study.output.notes import definition_blocks, opening_paragraph, stationarity_blocks
from validation.study.output.summary import Row
from validation.study.output.table import study_table

DRAWS = "draws.csv"
TABLE = "table.tex"
PLOTS = "plots.tex"


@dataclass(frozen=True)
class Outcome:
    """What a run found."""

    study: Study
    tabled_study: Study  # the same, with any baseline that only its table shows; see `fair_rzf`
    rows: list[Row]  # one for each point and scheme of `tabled_study`
    judgement: Judgement | None  # of its published curves, if it has any
    computed: int  # the number of results that the checkpoint did not have
    engine: str  # a description of the workers


class StudyData(TypedDict):
    """The entry "study" of results.json, which has the numbers behind the report."""

    labels: dict[str, str]  # by the scheme's name
    computed: int
    rows: list[Row]  # of the schemes that the study lists
    fair_forms: list[Row]  # of any baseline that only the table shows
    claimed: list[StoredPoint]


class StudyResults(Results):
    """The whole of a study's results.json."""

    study: StudyData
    claimed: list[StoredPoint]  # It is here too, beside the `checks` of other reports.


@dataclass(frozen=True)
class WriteUp:
    """The content of results.json, and the parts of it that also go elsewhere."""

    results: StudyResults
    figures: list[Block]  # for plots.tex
    table: Table  # for table.tex
    shown: list[Block]  # for the terminal


def output_files(study: Study) -> list[str]:
    """Return every file that a run may write, besides the report."""
    return [DRAWS, TABLE, PLOTS, *figure_files(study), *claimed_files(study)]


def write_up(outcome: Outcome, warnings: list[str]) -> WriteUp:
    """Arrange a study's tables and figures. The verdicts on any published curves come first."""
    study = outcome.study
    data = _data(outcome)
    cautions = failure_blocks(study, data["rows"]) + stationarity_blocks(study, data["rows"])
    figures = study_figures(study, data["rows"])
    table = study_table(outcome.tabled_study, outcome.rows)
    definitions = definition_blocks(outcome.tabled_study)

    report: list[Block] = [opening_paragraph(study), *cautions, *figures, table, *definitions]
    shown: list[Block] = [table, *cautions]
    if outcome.judgement is not None:
        verdicts = verdict_blocks(study, outcome.judgement)
        published_curves = claimed_figure(study, outcome.judgement)
        heading = doc.heading("Our schemes on these settings", 1, "schemes")
        report = [*verdicts, published_curves, *settings_blocks(study), heading, *report]
        figures = [published_curves, *figures]
        shown += verdicts

    results: StudyResults = {
        "kind": "study",
        "title": study.title,
        "provenance": _provenance(study, outcome.engine),
        "warnings": warnings,
        "study": data,
        "claimed": data["claimed"],
        "summary": report,
    }
    return WriteUp(results, figures, table, shown)


def _data(outcome: Outcome) -> StudyData:
    study = outcome.study
    return {
        "labels": {name: label.text for name, label in study.labels.items()},
        "computed": outcome.computed,
        "rows": [row for row in outcome.rows if row["scheme"] in study.schemes],
        "fair_forms": [row for row in outcome.rows if row["scheme"] not in study.schemes],
        "claimed": [] if outcome.judgement is None else outcome.judgement.stored(study),
    }


def _provenance(study: Study, engine: str) -> Provenance:
    """Return what a reader needs in order to repeat the study."""
    settings: dict[str, object] = {
        **asdict(study.solver),
        "draws": study.draws,
        "modulus": study.modulus,
        "sweep": study.sweep,
        "error_samples": study.error_samples,
        "outage_rate": study.outage_rate,
        "error_scale": study.error_scale,
        "engine": engine,
    }
    if study.file:
        settings["channels"] = study.file.paths[0].name if study.file.paths else "given in Python"
        settings |= study.settings
    if study.generator:
        settings["generator"] = study.generator.name
        settings["generator_settings"] = study.settings

    source = study.source(study.points[0])
    scenario = source if isinstance(source, Scenario) else None
    return provenance(study.seed, settings, scenario, is_manuscript=not study.curves)


def write_for_papers(study: Study, written: WriteUp, folder: Path) -> None:
    """Write the table and the figures as LaTeX, with the figures' data as CSV."""
    panels = doc.name_panels(doc.plain(written.figures))
    files = {f"figures/{name}.csv": pgfplots_csv(panel) for name, panel in panels.items()}
    name_columns = len(study.sweep) + 1  # The swept settings and the scheme are set to the left.
    files[TABLE] = latex_table(doc.plain(written.table), name_columns)
    if panels:
        files[PLOTS] = pgfplots_figures(panels)
    for name, text in files.items():
        (folder / name).write_text(text, encoding="utf-8", newline="\n")
