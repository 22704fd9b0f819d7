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
_SCALE_TITLES = {"paper": "manuscript's error scale", "nmse": "NMSE error scale"}


def describe_key(key: str) -> str:
    """Return a setting's symbol, or its key if it has none."""
    return _SYMBOLS.get(key, key)


def describe_value(value: object) -> str:
    """Return a setting's value as text, with no more digits than a reader needs."""
    return f"{value:g}" if isinstance(value, float) else str(value)


def describe_point(point: Point) -> str:
    """Return some settings as text, for a legend or a table. It is empty if there are none."""
    return ", ".join(_describe_setting(key, value) for key, value in point.items())


def panel_title(point: Point) -> str:
    """Return some settings as the title of a panel, which names the error scale in words."""
    settings = []
    for key, value in point.items():
        if key == "error_scale" and value in _SCALE_TITLES:
            settings.append(_SCALE_TITLES[value])
        else:
            settings.append(_describe_setting(key, value))
    return ", ".join(settings)


def _describe_setting(key: str, value: object) -> str:
    if key.startswith("error"):  # These read as phrases, such as "error in D".
        return f"{describe_key(key)} {describe_value(value)}"
    return f"{describe_key(key)} = {describe_value(value)}"
