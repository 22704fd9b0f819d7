"""What `run_study` returns."""

import copy
from dataclasses import dataclass

from matplotlib.figure import Figure

from refimpl import InputError, arguments
from validation.published.ranges import IMPOSSIBLE
from validation.report import document as doc
from validation.report.figures import panel_figure
from validation.report.terminal import Printable
from validation.study.output.draws_file import DrawRow
from validation.study.write_up import StudyResults


@dataclass(frozen=True, repr=False, eq=False)
class StudyResult(Printable):
    """A finished study. It prints as the command's table.

    Attributes
    ----------
    results : dict
        The content of results.json. `results["study"]["rows"]` has each point's statistics.
    rows : list of dict
        The lines of draws.csv. Numbers are numbers, and a missing one is None.
    """

    results: StudyResults
    rows: list[DrawRow]

    @property
    def passed(self) -> bool:
        """Whether no published point is impossible. The command's exit status is then 0."""
        return all(point["range"] != IMPOSSIBLE for point in self.results["claimed"])

    def figure(self, name: str = "rate") -> Figure:
        """Draw one of the study's figures.

        Parameters
        ----------
        name : str
            Its name in the folder figures/, such as "rate" or "cdf". The panels of a figure
            that has several are numbered, as in "cdf-2", and "cdf" then gives the first.

        Returns
        -------
        matplotlib.figure.Figure
            A new figure, 3.5 inches wide, which you may change and save.
        """
        blocks = copy.deepcopy(self.results["summary"])  # Naming the panels changes them.
        panels = doc.name_panels(blocks)
        for block in blocks:
            if block["type"] == "text" and block.get("in_place_of") == name:
                raise InputError(f"name: there is no figure '{name}'. {block['text']}")
        if not panels:
            raise InputError("name: this study has no figures; list some under its key figures")

        if f"{name}-1" in panels:
            name = f"{name}-1"
        name = arguments.choice("name", name, panels)
        return panel_figure(panels[name])
