"""A study whose solver runs elsewhere. These helpers work in the current folder.

The study is study.toml. It has four draws at each of two points, and exports them into trip/.
Its scheme "mine" takes its designs from there too.
"""

from pathlib import Path

from validation.study import main
from validation.study.definition.study_file import load_study
from validation.study.exchange.design_files import with_designs
from validation.study.execution.tasks import evaluate

STUDY_FILE = Path("study.toml")
SCENARIO = "[scenario]\nL = 2\nR = 2\nK = 2\nN = 3\n"
_STUDY = """
figures = []
{top}
[designs]
mine = "trip/mine_{{point}}.mat"
[sweep]
p_max_dbm = {powers}
{scenario}
"""


def write_study(top="", draws=4, scenario=SCENARIO, powers=(20, 30)):
    """Write the study file, with more lines at its `top`. `draws=None` leaves that key out."""
    if draws is not None:
        top = f"draws = {draws}\n{top}"
    STUDY_FILE.write_text(_STUDY.format(top=top, scenario=scenario, powers=list(powers)))


def export(*words):
    """Export the study's channels, and return the command's exit status."""
    return main([str(STUDY_FILE), "--export", "trip", *words])


def scored_records():
    """Read the design files, and return the record of each draw at each point."""
    study = with_designs(load_study(STUDY_FILE))
    return [evaluate(study.task(cell, draw)) for cell in study.cells for draw in range(study.draws)]


def statuses():
    """Return the status of each of those records."""
    return [record["status"] for record in scored_records()]
