"""Finding installed fonts for the characters that Matplotlib's own font lacks."""

from functools import cache
from typing import NamedTuple

from matplotlib import font_manager, ft2font

DEFAULT = "DejaVu Sans"


class Fonts(NamedTuple):
    """Families to try in turn, and the characters that none of them has."""

    families: tuple[str, ...]
    missing: str


def installed_fonts() -> list[str]:
    """List the font files. Matplotlib's own list would miss those installed since it was made."""
    return sorted(font_manager.findSystemFonts())


def _covered(path: str, characters: frozenset[str]) -> frozenset[str]:
    font = ft2font.FT2Font(path)
    return frozenset(c for c in characters if font.scalable and font.get_char_index(ord(c)))


@cache
def _fallbacks(wanted: frozenset[str]) -> Fonts:
    families = [DEFAULT]
    for path in installed_fonts() if wanted else ():
        try:
            if found := _covered(path, wanted):
                font_manager.fontManager.addfont(path)
                family = ft2font.FT2Font(path).family_name
                chosen = font_manager.findfont(font_manager.FontProperties(family=[family]))
                if found := _covered(chosen, wanted):  # a family's plain face may lack them
                    families.append(family)
                    wanted -= found
        except (OSError, RuntimeError, ValueError):  # a file that FreeType cannot use
            continue
    return Fonts(tuple(families), "".join(sorted(wanted)))


def fonts_for(text: str) -> Fonts:
    """Return the fonts that `text` needs."""
    unusual = frozenset(c for c in set(text) if not c.isascii() and c.isprintable())
    return _fallbacks(unusual - _covered(font_manager.findfont(DEFAULT), unusual))
