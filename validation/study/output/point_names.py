"""How swept settings are written for a reader, as in "κ² = 0.001, N = 60"."""

from validation.study.definition.study import Point

_SYMBOLS = {
    "kappa2": "κ²",
    "chi": "χ",
    "alpha": "α",
    "error_scale": "error scale",
    "error_links": "error in",
    "error_model": "error model",
}


def describe_key(key: str) -> str:
    """Return a setting's symbol, or its key if it has none."""
    return _SYMBOLS.get(key, key)


def describe_value(value: object) -> str:
    """Return a setting's value as text, with no more digits than a reader needs."""
    return f"{value:g}" if isinstance(value, float) else str(value)


def describe_point(point: Point) -> str:
    """Return some settings as the title of a panel. It is empty if there are none."""
    return ", ".join(_describe_setting(key, value) for key, value in point.items())


def _describe_setting(key: str, value: object) -> str:
    if key.startswith("error"):  # These read as phrases, such as "error in D".
        return f"{describe_key(key)} {describe_value(value)}"
    return f"{describe_key(key)} = {describe_value(value)}"
