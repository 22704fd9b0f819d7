"""What a Markdown page holds: its fenced blocks, its links and its anchors."""

import re
from collections import Counter
from itertools import pairwise
from typing import NamedTuple

from markdown_it import MarkdownIt

_MARKDOWN = MarkdownIt("commonmark").enable("table")
_NOT_RUN = re.compile(r"\s*<!-- not run: \S.* -->\s*")
_HTML_LINK = re.compile(r'\b(?:src|href)="([^"]*)"')


class Block(NamedTuple):
    """A fenced block."""

    language: str
    text: str
    line: int  # of its opening fence, counted from 1
    is_marked_not_run: bool


def _tokens(page):
    return _MARKDOWN.parse(page.read_text(encoding="utf-8"))


def blocks(page):
    """Return the fenced blocks of a page in order, also those inside lists."""
    lines = page.read_text(encoding="utf-8").splitlines()
    found = []
    for token in _tokens(page):
        if token.type == "fence":
            start = token.map[0]
            is_marked = start > 0 and bool(_NOT_RUN.fullmatch(lines[start - 1]))
            found.append(Block(token.info.strip(), token.content, start + 1, is_marked))
    return found


def links(page):
    """Return the targets of a page's links and images, whether in Markdown or in HTML."""
    targets = []
    for outer in _tokens(page):
        for token in outer.children or [outer]:
            if token.type == "link_open":
                targets.append(token.attrs["href"])
            elif token.type == "image":
                targets.append(token.attrs["src"])
            elif token.type in ("html_block", "html_inline"):
                targets += _HTML_LINK.findall(token.content)
    return targets


def anchors(page):
    """Return the anchors that GitHub gives to a page's headings."""
    found = set()
    times_seen = Counter()
    for opening, heading in pairwise(_tokens(page)):
        if opening.type == "heading_open":
            shown = [part for part in heading.children if part.type in ("text", "code_inline")]
            title = "".join(part.content for part in shown)
            anchor = re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-")
            found.add(f"{anchor}-{times_seen[anchor]}" if times_seen[anchor] else anchor)
            times_seen[anchor] += 1
    return found
