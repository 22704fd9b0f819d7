"""Text that stays readable on a console or in a file whose encoding lacks our symbols."""

import codecs
import io
import re
import sys
import unicodedata

LOWERED = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")
_POWER = re.compile(r"(?:(?<=\d)(×)|(?<![\d.]))10([⁻⁰¹²³⁴-⁹]+)")
_SPELLED = {"−": "-", "–": "-", "≤": "<=", "≥": ">=", "×": "x", "±": "+/-", "∞": "inf", "…": "..."}
_SPELLED |= {"“": '"', "”": '"', "Ū": "Ubar", "ᴴ": "^H", "ᵀ": "^T", "√": "sqrt", "‖": "||"}
_SPELLED |= {"·": "*", "⁻": "^-", "²": "^2", "\xa0": " "}
_HANDLER = "irs-cellfree-spell"


def _spell_character(character: str) -> str:
    if character in _SPELLED:
        return _SPELLED[character]
    if (name := unicodedata.name(character, "")).startswith("GREEK "):
        letter = name.split()[-1].replace("LAMDA", "LAMBDA")
        return letter.capitalize() if character.isupper() else letter.lower()
    return unicodedata.normalize("NFKC", character).encode("ascii", "backslashreplace").decode()


def _spell(error: UnicodeError) -> tuple[str | bytes, int]:
    assert isinstance(error, UnicodeEncodeError)
    text = readable(error.object[error.start : error.end])
    return "".join(map(_spell_character, text)), error.end


codecs.register_error(_HANDLER, _spell)


def tolerate_any_text() -> None:
    """Make the standard streams spell out what they cannot encode, as theta for θ."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and stream.errors != _HANDLER:
            stream.reconfigure(errors=_HANDLER)


def say(message: str) -> None:
    """Tell the user at once what a run is doing, on standard error."""
    print(message, file=sys.stderr, flush=True)


def readable(text: str) -> str:
    """Restore a file name that the locale could not decode; it is most likely UTF-8."""
    if text.isascii():
        return text
    return text.encode("utf-8", "surrogateescape").decode("utf-8", "replace")


def for_encoding(text: str, encoding: str) -> str:
    """Return `text` as a stream can show it. Numbers become plain ASCII, as 2.5e-6."""
    try:
        "−⁻⁶".encode(encoding)
    except UnicodeEncodeError:
        text = _POWER.sub(lambda m: ("e" if m[1] else "1e") + m[2].translate(LOWERED), text)
    return text.encode(encoding, _HANDLER).decode(encoding)
