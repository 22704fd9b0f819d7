"""The examples in the README and the docs run, and their links lead somewhere.

tests/support/doc_examples.py says how to write an example.
"""

import sys
import traceback
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest

from tests.support.doc_examples import ExampleError, run_page
from tests.support.pages import anchors, links
from tests.support.paths import DOCS, ROOT

PAGES = [ROOT / "README.md", *sorted(DOCS.glob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)


def leads_somewhere(target, anchor):
    if anchor and target.suffix == ".md":
        return target.exists() and anchor in anchors(target)
    return target.exists()


def broken_links(page):
    """Return the relative links of a page whose file or heading does not exist."""
    broken = []
    for link in links(page):
        url = urlsplit(link)
        if url.scheme:
            continue
        target = page.parent / unquote(url.path) if url.path else page
        if not leads_somewhere(target, unquote(url.fragment)):
            broken.append(link)
    return broken


@each_page
def test_the_examples_run(page, tmp_path):
    run_page(page, tmp_path)


@each_page
def test_the_links_resolve(page):
    assert broken_links(page) == []


def fenced(language, text):
    return f"```{language}\n{text}\n```\n"


@pytest.fixture
def run(tmp_path):
    """A function that runs a page made of the given parts, and returns its working folder."""

    def run_parts(*parts):
        page = tmp_path / "page.md"
        page.write_text("\n".join(parts), encoding="utf-8")
        run_page(page, tmp_path / "work")
        return tmp_path / "work"

    return run_parts


@pytest.mark.parametrize(
    ("language", "text", "message"),
    [
        ("sh", "irs-cellfree inspect missing.mat", "exited with 2, not 0"),
        ("sh", "irs-cellfree solve --no-such-flag", "exited with 2, not 0"),
        ("sh", "irs-cellfree --version  # exits with 1", "exited with 0, not 1"),
        ("sh", "python -c 'raise SystemExit(3)'", "exited with 3, not 0"),
        ("sh", "pip install .", "is not one irs-cellfree or python command"),
        ("sh", "python -V && python missing.py", "is not one irs-cellfree or python command"),
        ("toml", "draws = 3", "neither run, saved nor marked"),
        ("bash", "irs-cellfree --version", "neither run, saved nor marked"),
        ("", "irs-cellfree --version", "neither run, saved nor marked"),
    ],
)
def test_a_broken_example_fails(run, language, text, message):
    with pytest.raises(ExampleError, match=message):
        run(fenced(language, text))


def test_an_error_in_python_names_its_line_and_restores_the_working_folder(run):
    before = Path.cwd()
    with pytest.raises(ZeroDivisionError) as failure:
        run("# Title", fenced("python", "x = 0\n1 / x"))
    assert traceback.extract_tb(failure.tb)[-1].line == "1 / x"
    assert Path.cwd() == before


def test_a_block_inside_a_list_is_run(run):
    with pytest.raises(ZeroDivisionError):
        run("1. A step:", "", "   ```python", "   1 / 0", "   ```")


def test_a_mark_covers_only_the_next_block(run):
    with pytest.raises(NameError):
        run("<!-- not run: a fragment -->", fenced("python", "1 / 0"), fenced("python", "unknown"))


def test_sound_examples_share_their_names_and_their_folder(run):
    folder = run(
        fenced("python", "# saved_by_a_page.py\nANSWER = 42"),
        fenced("toml", "# settings.toml\nN = 3"),
        fenced("python", "from saved_by_a_page import ANSWER"),
        fenced("python", "from pathlib import Path\nPath('answer').write_text(str(ANSWER))"),
        fenced("sh", "irs-cellfree --version > version\nirs-cellfree inspect x  # exits with 2"),
        fenced("text", "1 / 0"),
    )
    assert (folder / "answer").read_text() == "42"
    assert (folder / "settings.toml").read_text().endswith("N = 3\n")
    assert (folder / "version").read_text().startswith("irs-cellfree ")
    assert "saved_by_a_page" not in sys.modules


def test_only_the_broken_links_are_found(tmp_path):
    (tmp_path / "other.md").write_text("# Eq. (9) as `the_goal`\n# Twice\n# Twice")
    page = tmp_path / "page.md"
    page.write_text(
        "# Here\n"
        "[a](#here) [b](other.md#eq-9-as-the_goal) [c](other.md#twice-1) [d](https://example.org)\n"
        '[e](#there) [f](other.md#here) ![g](missing.png) <img src="gone.png">\n'
    )
    assert broken_links(page) == ["#there", "other.md#here", "missing.png", "gone.png"]
