"""Studies, which compare schemes on shared draws of the channels, over a sweep of settings.

A study passes through the subfolders in this order:

- `definition` reads a study file or a dict, and checks it.
- `exchange` exports its channels, and reads the designs that were made elsewhere.
- `execution` computes the draws that the checkpoint lacks.
- `claimed` judges published curves, if the study has any.
- `output` turns the results into statistics, tables and figures.

`api.run_study` takes these steps, and is the place to start reading. `schemes` lists the schemes
that are built in.
"""

from collections.abc import Sequence


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    # Workers import this package too, and have no use for the command.
    from validation.study import command

    return command.main(argv)
