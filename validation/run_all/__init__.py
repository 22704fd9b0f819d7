"""The main report: the checks on our code, the manuscript's claims, and its figures.

- command.py is the command line, and request.py reads its options.
- pipeline.py runs the parts of the report, in order.
- letter.py writes page one, and cross_check_pages/ pages three and four. The table of claims on
  page two is in `validation.report.claim_tables`.
- erratum.py lays out the erratum, whose lines are in erratum_lines.py.
- findings/ has the sections that are neither a check nor a claim.
- paper_figures.py draws the manuscript's figures, from the studies in paper/. Their captions are in
  paper_captions.py, with the sentences on what a curve does in curve_sentences.py.
- simulator.py runs the claims' simulations, and check_notes.py remarks on the checks as a whole.
"""

from collections.abc import Sequence


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    from validation.run_all import command  # Workers import this package, and do not need it.

    return command.main(argv)
