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


def fonts_for(text: str) -> Fonts:
    """Return the fonts that `text` needs."""
    unusual = frozenset(sign for sign in set(text) if not sign.isascii() and sign.isprintable())
    in_default_font = _characters_in_font(font_manager.findfont(DEFAULT), unusual)
    return _find_fonts(unusual - in_default_font)


def _characters_in_font(path: str, characters: frozenset[str]) -> frozenset[str]:
    """Return those of the characters that a font file can draw at any size."""
    font = ft2font.FT2Font(path)
    if not font.scalable:
        return frozenset()
    return frozenset(sign for sign in characters if font.get_char_index(ord(sign)))


@cache
def _find_fonts(missing: frozenset[str]) -> Fonts:
    """Search the installed fonts for the characters that the default font lacks."""
    if not missing:
        return Fonts((DEFAULT,), "")

    families = [DEFAULT]
    for path in installed_fonts():
        try:
            if not _characters_in_font(path, missing):
                continue
            font_manager.fontManager.addfont(path)
            family = ft2font.FT2Font(path).family_name
            # Matplotlib will draw with the family's plain face, which may lack the characters.
            plain_face = font_manager.findfont(font_manager.FontProperties(family=[family]))
            supplied = _characters_in_font(plain_face, missing)
        except (OSError, RuntimeError, ValueError):  # FreeType cannot use this file.
            continue
        if supplied:
            families.append(family)
            missing -= supplied
    return Fonts(tuple(families), "".join(sorted(missing)))
