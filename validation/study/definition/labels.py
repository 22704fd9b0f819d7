"""The table `[labels]` of a study: plain text, or text with mathematics where that is asked for."""

from collections.abc import Iterable

from refimpl.files.toml import known_keys, naming
from validation.report.document import Label
from validation.report.mathematics import math_label
from validation.study.definition.single_values import scheme_name, text
from validation.study.schemes import SCHEMES


def read_labels(table: object, schemes: Iterable[str]) -> dict[str, Label]:
    """Return a label for each scheme: the user's, or else ours, or else the scheme's name."""
    labels = {name: _default_label(name) for name in schemes}
    with naming("[labels]"):
        if isinstance(table, dict):  # `known_keys` refuses anything else.
            table = {scheme_name(name, labels): value for name, value in table.items()}
        for name, value in known_keys(table, labels).items():
            labels[name] = _users_label(name, value)
    return labels


def _default_label(scheme: str) -> Label:
    return Label(SCHEMES[scheme].label if scheme in SCHEMES else scheme)


def _users_label(scheme: str, value: object) -> Label:
    """Read a label, which is either text or a table such as { math = '$x^2$' }."""
    if not isinstance(value, dict):
        return Label(text(scheme, value))
    with naming(scheme):
        source = known_keys(value, ["math"]).get("math")
        return math_label(text("math", source))
