"""The axes of a study's figures: what each swept setting is called, and its scale."""

from typing import NamedTuple

from refimpl.model.constraints import per_what
from validation.study.definition.study import Point, Study
from validation.study.output.point_names import describe_value

RATE = "Sum rate (bit/s/Hz)"


class Axis(NamedTuple):
    """The first swept setting, which runs along x."""

    key: str
    label: str
    is_numeric: bool
    scale: str  # "linear" or "log"

    def position(self, point: Point) -> float | str:
        """Return a point's number along the axis, or its name if the axis is not numeric."""
        value = point[self.key]
        return value if self.is_numeric else describe_value(value)


# The label of the x axis, by the first swept key.
AXES = {
    "kappa2": "Normalised CSI error κ²",
    "chi": "Users' centre χ (m)",
    "user_x": "Users' position x (m)",
    "alpha": "Reflecting efficiency α",
    "N": "Elements per IRS, N",
    "K": "Users, K",
    "L": "APs, L",
    "cluster_size": "APs that serve each user",
    "power_limit": "Kind of power limit",
    "exponent_irs": "Path-loss exponent of the IRS links",
    "p_max": "Power per AP (W)",
    "p_max_dbm": "Power per AP (dBm)",
    "noise": "Noise power (W)",
    "noise_dbm": "Noise power (dBm)",
}
# What a sentence calls each swept key.
_IN_WORDS = {
    "kappa2": "the normalised CSI error κ²",
    "chi": "the position χ of the users' centre",
    "user_x": "the users' position x",
    "alpha": "the reflecting efficiency α",
    "N": "the number of elements per IRS (N)",
    "K": "the number of users (K)",
    "L": "the number of APs (L)",
    "R": "the number of IRSs (R)",
    "Mb": "the number of antennas per AP (Mb)",
    "Mu": "the number of antennas per user (Mu)",
    "cluster_size": "the number of APs that serve each user",
    "power_limit": "the kind of power limit",
    "exponent_irs": "the path-loss exponent of the IRS links",
    "p_max": "the power limit",
    "p_max_dbm": "the power limit",
    "noise": "the noise power",
    "noise_dbm": "the noise power",
    "error_links": "the links that have a CSI error",
    "error_scale": "the scale of κ²",
    "error_model": "the model of the CSI error",
}
_LOGARITHMIC_SPAN = 50  # An axis is logarithmic once its ends are this factor apart.


def setting_in_words(key: str) -> str:
    """Return what a sentence calls a swept key, such as "the noise power"."""
    return _IN_WORDS.get(key, f"the setting {key}")


def sweep_axis(study: Study) -> Axis:
    """Return the x axis of a study that has a sweep."""
    key, values = next(iter(study.sweep.items()))
    is_numeric = all(type(value) in (int, float) for value in values)
    scale = "linear"
    if is_numeric and min(values) > 0 and max(values) >= _LOGARITHMIC_SPAN * min(values):
        scale = "log"
    return Axis(key, _axis_label(study, key), is_numeric, scale)


def _axis_label(study: Study, key: str) -> str:
    """Return the label of a swept key. That of the power says what the limit applies to."""
    label = AXES.get(key, key)
    if key not in ("p_max", "p_max_dbm"):
        return label
    if "power_limit" in study.sweep:
        return label.replace("per AP", "limit")
    power_limit = study.drawn(study.points[0], 0).power_limit
    return label.replace("per AP", per_what(power_limit))
