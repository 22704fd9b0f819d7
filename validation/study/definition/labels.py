"""The table `[labels]` of a study: plain text, or text with mathematics where that is asked for."""

from collections.abc import Iterable
from typing import Any

from refimpl.files.settings import known_keys, naming
from validation.report.document import Label
from validation.report.mathematics import math_label
from validation.study.definition.values import scheme_name, text
from validation.study.schemes import SCHEMES


def _label(name: str, given: Any) -> Label:
    if not isinstance(given, dict):
        return Label(text(name, given))
    with naming(name):
        source = known_keys(given, ["math"]).get("math")
        return math_label(text("math", source))


def read_labels(table: Any, schemes: Iterable[str]) -> dict[str, Label]:
    """Return a label for each scheme: the user's, or else ours, or else the scheme's name."""
    labels = {name: Label(SCHEMES[name].label if name in SCHEMES else name) for name in schemes}
    with naming("[labels]"):
        if isinstance(table, dict):
            table = {scheme_name(name, labels): label for name, label in table.items()}
        for name, given in known_keys(table, labels).items():
            labels[name] = _label(name, given)
    return labels
