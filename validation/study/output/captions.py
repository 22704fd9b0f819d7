"""The captions of a study's figures: what is plotted, how to read it, and how it was measured."""

from collections.abc import Sequence

from validation.study.definition.study import Study
from validation.study.output.axes import setting_in_words
from validation.study.output.panels import MOST_PANELS
from validation.study.output.summary import Row, failure_count
from validation.study.schemes import CEILING

_LAYOUT = "The APs, the IRSs and one draw of the users, seen from above."


def caption(study: Study, rows: Sequence[Row], kind: str, remark: str = "") -> str:
    """Return the caption of one kind of figure. A `remark` comes after what is plotted."""
    if kind == "layout":
        sentences = [_LAYOUT, remark]
    else:
        sentences = [
            *_what_is_plotted(study, kind),
            remark,
            *_definitions(study, kind),
            *_how_it_was_measured(study, rows, kind),
        ]
    return " ".join(sentence for sentence in sentences if sentence)


def listed(words: Sequence[str]) -> str:
    """Write one or more things as in "a, b and c"."""
    if len(words) == 1:
        return words[0]
    return f"{', '.join(words[:-1])} and {words[-1]}"


def how_averaged(draws: int, transmission: str) -> str:
    """Say over how many draws the plotted values are means. A single draw has no interval."""
    if draws == 1:
        return f"The values are from one channel draw, with {transmission} transmission."
    return (
        f"The values are means over {draws} channel draws, with 95% confidence intervals and "
        f"{transmission} transmission."
    )


def outage_threshold(study: Study) -> str:
    """Name the rate below which a realised sum rate counts as an outage."""
    if study.outage_rate is None:
        return "the design's own rate"
    return f"{study.outage_rate:g} bit/s/Hz"


def _what_is_plotted(study: Study, kind: str) -> list[str]:
    """Name the quantity and the x axis, and say what the curves and the panels are."""
    if kind == "cdf":
        opening = "Cumulative distribution of one user's rate, with a curve for each scheme."
        return [opening, _panels_at_points(study)]
    if kind == "convergence":
        opening = "Sum rate against the iteration, with a curve for each iterative scheme."
        return [opening, _panels_at_points(study)]

    quantity = {
        "rate": "Sum rate",
        "difference": "Difference in sum rate",
        "average": "Average rate",
        "outage": "Outage probability",
    }[kind]
    if not study.sweep:
        return [f"{quantity}, with a row for each scheme."]

    along_x, *later_keys = study.sweep
    sentences = [f"{quantity} against {setting_in_words(along_x)}.", _curves(study)]
    panel_keys = [key for key in later_keys if key != study.lines]
    if any(len(study.sweep[key]) > 1 for key in panel_keys):
        sentences.append(_panels_differ_in(study, panel_keys))
    return sentences


def _curves(study: Study) -> str:
    """Say what sets the curves of one panel apart."""
    has_one_scheme = len(study.schemes) == 1
    scheme = study.labels[study.first_scheme].text
    if study.lines is None:
        return f"The scheme is “{scheme}”." if has_one_scheme else "Each curve is one scheme."

    setting = setting_in_words(study.lines)
    if has_one_scheme:
        return f"The scheme is “{scheme}”, and the curves differ in {setting}."
    return f"The curves differ in the scheme and in {setting}."


def _panels_differ_in(study: Study, keys: Sequence[str]) -> str:
    settings = [setting_in_words(key) for key in keys if len(study.sweep[key]) > 1]
    return f"The panels differ in {listed(settings)}."


def _panels_at_points(study: Study) -> str:
    """Describe the panels of a figure that has one for each point of the sweep."""
    count = len(study.points)
    if count == 1:
        return ""
    sentence = _panels_differ_in(study, list(study.sweep))
    if count > MOST_PANELS:
        return f"{sentence} At most {MOST_PANELS} of the {count} points of the sweep are shown."
    return sentence


def _definitions(study: Study, kind: str) -> list[str]:
    """Explain the quantity, and the names that a newcomer could mistake."""
    match kind:
        case "rate":
            return _about_schemes(study)
        case "difference":
            baseline = study.labels[study.first_scheme].text
            return [
                f"The rate of “{baseline}” on the same draw is subtracted, so a scheme above "
                "zero does better than it."
            ]
        case "average":
            return [
                "The average rate is the manuscript's eq. (9), which is estimated from "
                f"{study.error_samples} fresh CSI errors for each draw."
            ]
        case "outage":
            return [
                f"An outage is a sum rate below {outage_threshold(study)} on the true channel. "
                f"Each design is tried on {study.error_samples} true channels."
            ]
        case "cdf":
            return ["A curve further to the right means higher rates."]
        case "convergence":
            sentences = ["A run that has stopped keeps its last rate."]
            if any(name.startswith("accelerated") for name in study.schemes):
                sentences.append("An accelerated iteration is ten quasi-Newton steps.")
            return sentences
    raise KeyError(kind)


def _about_schemes(study: Study) -> list[str]:
    """Return a sentence on each scheme whose name does not say what it is."""
    templates = {
        "no-irs": "“{label}” is the network without IRSs.",
        "upper-bound": "“{label}” is RJD with perfect CSI: a local optimum, and no true bound.",
        CEILING: (
            "“{label}” is a proved upper bound on every design with the same IRSs and CSI error "
            "(the ceiling)."
        ),
    }
    return [
        template.format(label=study.labels[scheme].text)
        for scheme, template in templates.items()
        if scheme in study.schemes
    ]


def _how_it_was_measured(study: Study, rows: Sequence[Row], kind: str) -> list[str]:
    transmission = study.solver.transmission
    if kind == "cdf" and study.draws > 1:
        sentences = [
            f"It counts all users of {study.draws} channel draws, with {transmission} transmission."
        ]
    else:
        sentences = [how_averaged(study.draws, transmission)]
    if any(failure_count(row) for row in rows):
        sentences.append("Draws on which a scheme failed are left out of its values.")
    return sentences
