"""The prose around a study's figures and table: what was run, and what each scheme is."""

from collections.abc import Sequence

from refimpl.commands.descriptions import describe_file
from refimpl.files.contents.error_levels import SCALE_MEANINGS
from validation.report import document as doc
from validation.report.blocks import Block, Paragraph
from validation.study.definition.study import Study
from validation.study.output.summary import Row, rows_by_scheme
from validation.study.schemes import SCHEMES

_TRANSMISSIONS = {
    "noncoherent": "The APs use noncoherent transmission: each sends a user its own symbols.",
    "coherent": "The APs use coherent transmission: all send a user the same symbols.",
}


def opening_paragraph(study: Study) -> Paragraph:
    """Say how many draws there were, and where their channels came from."""
    if study.draws == 1:
        draws = "Each point has one channel draw, which all schemes share."
    else:
        draws = f"Each point has {study.draws} channel draws, which all schemes share."
    sentences = [
        draws,
        _TRANSMISSIONS[study.solver.transmission],
        "Every design is scored by the same code.",
    ]
    if study.file and study.file.paths:
        sentences.append(f"{study.file.paths[0].name} was read as {describe_file(study.file)}.")
    elif study.file:
        sentences.append(f"The channels were given as {describe_file(study.file)}.")
    if study.generator:
        sentences.append(f"The channels come from {study.generator.name}.")
    error_scale = study.error_scale
    if error_scale:
        sentences.append(f"The study's κ² is on {SCALE_MEANINGS[error_scale]}.")
    return doc.text(" ".join(sentences))


def stationarity_blocks(study: Study, rows: Sequence[Row]) -> list[Block]:
    """Say where RJD stopped with much left to gain, since it would then be a weak baseline."""
    counts = []
    for scheme, scheme_rows in rows_by_scheme(rows).items():
        runs_rjd = scheme in SCHEMES and SCHEMES[scheme].runs_rjd
        far_draws = sum(row["far_from_stationary"] for row in scheme_rows)
        if runs_rjd and far_draws:
            draws = len(scheme_rows) * study.draws
            counts.append(f"{study.labels[scheme].text} on {far_draws} of {draws} draws")
    if not counts:
        return []

    advice = "It converges slowly at high SNR."
    if "accelerated" not in study.schemes:
        advice += " Add the scheme accelerated for a strong baseline."
    return [doc.text(f"{'; '.join(counts)}. {advice}", "RJD stopped far from a stationary point:")]


def definition_blocks(study: Study) -> list[Block]:
    """Say in a line what each built-in scheme of the study is, and where it is from."""
    lines = []
    for name in study.schemes:
        if name not in SCHEMES:
            continue
        scheme = SCHEMES[name]
        definition = scheme.definition
        if scheme.source:
            definition += f" Source: {scheme.source}."
        lines.append((f"{study.labels[name].text}.", definition))
    return [doc.bullets(lines)] if lines else []
