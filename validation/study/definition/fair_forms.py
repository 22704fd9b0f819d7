"""Keeping a baseline from being a straw man."""

import warnings
from dataclasses import replace

from refimpl import InputWarning
from refimpl.model.channels import largest_cluster
from validation.report.document import Label
from validation.study.definition.sweep import Study
from validation.study.schemes import FAIR_RZF, SCHEMES


def with_fair_forms(study: Study) -> Study:
    """Warn if zero-forcing has more streams than antennas, and add it with one stream a user."""
    for point in study.points if "rzf" in study.schemes else ():
        cell = study.cell(point, "rzf")
        sizes = study.sizes(cell)
        d = cell.solver.streams or sizes.default_streams
        antennas = sizes.Mb
        if study.solver.transmission == "coherent":
            antennas *= largest_cluster(study.drawn(point, 0))
        if sizes.K * d <= antennas:
            continue
        message = f"rzf is overloaded: it inverts {sizes.K * d} streams with {antennas} antennas"
        advice = f"the table has {FAIR_RZF} too" if d > 1 else "random-phases chooses its users"
        warnings.warn(f"{message}, so it is a weak baseline; {advice}", InputWarning, stacklevel=1)
        if d > 1:
            labels = dict(study.labels)
            labels.setdefault(FAIR_RZF, Label(SCHEMES[FAIR_RZF].label))
            return replace(study, schemes=study.schemes | {FAIR_RZF: FAIR_RZF}, labels=labels)
    return study
