"""The audit of a design, or of a claimed rate, that was made elsewhere.

`api.run_audit` is the way in, and `command` wraps it. An audit takes these steps:

    read       options, sources, claimed_rate
    measure    measurements and headroom, on each draw of the channels
    judge      design_checks and design_claim; or bare_claim, if there is no design
    explain    causes and cause_search, when a design does not give the claimed rate
    report     sections/

`findings` puts the last four together.
"""

from collections.abc import Sequence


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    from validation.audit import command  # Workers import this package, and need no command.

    return command.main(argv)
