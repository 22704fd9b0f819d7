"""The third cross-check: the analytic terms of Proposition 2 against Monte Carlo."""

from validation.cases import tolerances as tol
from validation.checks.cross_checks.monte_carlo_against_expectation import (
    TERMS,
    Convergence,
    Example,
)
from validation.report import document as doc
from validation.report.blocks import Block
from validation.report.results import CheckResult
from validation.run_all.cross_check_pages import stored

_DIGITS = 4
_LABELS = ("(a) AP–user", "(b) IRS–user", "(c) AP–IRS", "(d) Both IRS links", "Their sum")

_WHAT_IS_COMPARED = (
    "Proposition 2 gives the mean interference that channel errors cause, as four terms, which we "
    "correct to sum over the IRSs. The Monte Carlo estimate uses no such formula: it draws error "
    "matrices and averages what they cause. A correct term lies within a few standard errors of "
    "its estimate, and ten times as many draws cut the error to about a third."
)


def expectation_section(check: CheckResult | None) -> list[Block]:
    """Return each analytic term beside its estimate, and the error as the sample grows."""
    blocks: list[Block] = [
        doc.heading("3. The expectation over channel errors against Monte Carlo", 2),
        doc.text(_WHAT_IS_COMPARED),
    ]
    convergence: Convergence | None = stored.data_of(check, "convergence")
    if check is None or convergence is None:
        return [*blocks, stored.no_numbers(check)]
    example: Example | None = stored.data_of(check, "example")
    return [*blocks, _table(example, convergence), _conclusion(check, convergence)]


def _table(example: Example | None, convergence: Convergence) -> Block:
    columns = ["Term: the link in error", "Analytic", "Monte Carlo", "Standard error"]
    columns += [f"Deviation at n\u00a0=\u00a0{samples:,}" for samples in convergence["samples"]]

    rows = []
    for t, term in enumerate(TERMS):
        cells = [_LABELS[t]]
        if example is None:
            cells += [doc.number(None)] * 3
        else:
            cells.append(stored.with_digits(example["analytic"][t], _DIGITS))
            cells.append(stored.with_digits(example["estimate"][t], _DIGITS))
            cells.append(stored.with_digits(example["standard_error"][t], 2))
        if errors := convergence["errors"].get(term):
            cells += [stored.percent(error) for error in errors]
        else:
            cells += [doc.number(None)] * len(convergence["samples"])
        rows.append(cells)

    about_deviations = (
        "The deviation is the estimate's relative error after n draws, as a root mean square over "
        "all the networks tested."
    )
    return doc.table(columns, rows, f"{_about_values(example)} {about_deviations}")


def _about_values(example: Example | None) -> str:
    """Say what the analytic and the estimated values are, or why they are missing or zero."""
    if example is None:
        return "The values are missing, since this run drew errors on small test networks only."
    if not any(example["analytic"]) and not any(example["estimate"]):
        return f"Every term is zero, since there is no channel error in {example['source']}."

    caption = (
        "The values are the interference at a user's antenna over the noise power, on one "
        f"network of {example['source']} in {example['transmission']} transmission, from "
        f"{example['samples']:,} draws."
    )
    if not all(example["analytic"]):
        return f"{caption} A term is zero where its link is absent or has no error."
    return caption


def _conclusion(check: CheckResult, convergence: Convergence) -> Block:
    if failed := stored.failures(check["measurements"]):
        return stored.failure(failed)

    z_scores = [entry for entry in check["measurements"] if entry["name"].startswith("z-score")]
    if not z_scores:
        return doc.text("No network has a channel error, and every term is zero.", "Passed.")

    count = sum(entry["count"] for entry in z_scores)
    worst = max(stored.measured(entry) for entry in z_scores)
    return doc.text(
        f"We compared {count:,} matrix entries and traces, on {convergence['cases']} networks. The "
        f"largest deviation is {doc.number(worst, digits=2)} standard errors, and the tolerance is "
        f"{tol.Z_LIMIT:g}. A mistake of {doc.percent(tol.DETECTABLE)} in any one term would have "
        "been caught.",
        "Passed.",
    )
