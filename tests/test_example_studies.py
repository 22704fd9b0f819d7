"""The two long examples of the manual: each page shows the study file that it tells you to run."""

import re
import tomllib

import pytest

from tests.support.paths import DOCS


def toml_before_the_command(page, study_file):
    """Return the page's TOML blocks, joined, up to the command that runs the file."""
    text = (DOCS / page).read_text(encoding="utf-8")
    before = text[: text.index(f"irs-cellfree study docs/{study_file}")]
    return "\n".join(re.findall(r"```toml\n(.*?)```", before, re.DOTALL))


@pytest.mark.parametrize(
    ("page", "study_file"), [("audit.md", "guo2020.toml"), ("clusters.md", "clusters.toml")]
)
def test_a_page_shows_the_whole_of_its_study_file(page, study_file):
    shown = toml_before_the_command(page, study_file)
    saved = (DOCS / study_file).read_text(encoding="utf-8")
    # Floats are compared as text, since nan does not equal itself.
    assert tomllib.loads(shown, parse_float=str) == tomllib.loads(saved, parse_float=str)
