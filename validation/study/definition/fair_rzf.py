"""Keeping the baseline "rzf" from being a straw man.

Zero-forcing is overloaded, and weak, when it must keep apart more streams than there are antennas.
The study then warns. Where that can help, its table also shows zero-forcing with one stream a user.
"""

import warnings
from dataclasses import replace

from refimpl import InputWarning
from refimpl.model.channels import largest_cluster
from validation.report.document import Label
from validation.study.definition.study import Study
from validation.study.schemes import FAIR_RZF, SCHEMES

_OVERLOADED = (
    "rzf is overloaded: it inverts {streams} streams with {antennas} antennas, so it is a weak "
    "baseline; {advice}"
)


def with_fair_rzf(study: Study) -> Study:
    """Return the study whose schemes the table shows, and warn if zero-forcing is overloaded."""
    if "rzf" not in study.schemes:
        return study

    for point in study.points:
        cell = study.cell(point, "rzf")
        sizes = study.sizes(cell)
        streams_per_user = cell.solver.streams
        if streams_per_user is None:
            streams_per_user = sizes.default_streams
        streams = sizes.K * streams_per_user
        antennas = sizes.Mb
        if study.solver.transmission == "coherent":  # A user's APs then invert together.
            antennas *= largest_cluster(study.drawn(point, 0))

        if streams <= antennas:
            continue
        if streams_per_user > 1:
            _warn(streams, antennas, advice=f"the table has {FAIR_RZF} too")
            return _with_one_stream_rzf(study)
        _warn(streams, antennas, advice="random-phases chooses its users")
    return study


def _warn(streams: int, antennas: int, advice: str) -> None:
    message = _OVERLOADED.format(streams=streams, antennas=antennas, advice=advice)
    warnings.warn(message, InputWarning, stacklevel=1)


def _with_one_stream_rzf(study: Study) -> Study:
    labels = dict(study.labels)
    labels.setdefault(FAIR_RZF, Label(SCHEMES[FAIR_RZF].label))
    return replace(study, schemes=study.schemes | {FAIR_RZF: FAIR_RZF}, labels=labels)
