"""Text that stays readable on a console or in a file whose encoding lacks our symbols."""

import codecs
import io
import re
import sys
import unicodedata

LOWERED = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")  # superscripts as ordinary characters

# This matches ×10⁻⁶ after a digit, and 10⁻⁶ on its own.
_POWER_OF_TEN = re.compile(r"(?:(?<=\d)(?P<times>×)|(?<![\d.]))10(?P<exponent>[⁻⁰¹²³⁴-⁹]+)")
_SYMBOLS_IN_NUMBERS = "−⁻⁶"  # An encoding that has these can show our numbers as they are.
_SPELLINGS = {
    "−": "-",
    "–": "-",
    "≤": "<=",
    "≥": ">=",
    "×": "x",
    "±": "+/-",
    "∞": "inf",
    "…": "...",
    "“": '"',
    "”": '"',
    "Ū": "Ubar",
    "ᴴ": "^H",
    "ᵀ": "^T",
    "√": "sqrt",
    "‖": "||",
    "·": "*",
    "⁻": "^-",
    "²": "^2",
    "\N{NO-BREAK SPACE}": " ",
}
_SPELL_OUT = "irs-cellfree-spell"  # the name of our handler for encoding errors


def say(message: str) -> None:
    """Tell the user at once what a run is doing, on standard error."""
    print(message, file=sys.stderr, flush=True)


def tolerate_any_text() -> None:
    """Make the standard streams spell out what they cannot encode, as theta for θ."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and stream.errors != _SPELL_OUT:
            stream.reconfigure(errors=_SPELL_OUT)


def readable(text: str) -> str:
    """Restore a file name that the locale could not decode; it is most likely UTF-8."""
    if text.isascii():
        return text
    return text.encode("utf-8", "surrogateescape").decode("utf-8", "replace")


def for_encoding(text: str, encoding: str) -> str:
    """Return `text` as a stream can show it. Numbers become plain ASCII if need be, as 2.5e-6."""
    try:
        _SYMBOLS_IN_NUMBERS.encode(encoding)
    except UnicodeEncodeError:
        text = _POWER_OF_TEN.sub(_in_e_notation, text)
    return text.encode(encoding, _SPELL_OUT).decode(encoding)


def _in_e_notation(power_of_ten: re.Match[str]) -> str:
    """Return e-6 for ×10⁻⁶, and 1e-6 for 10⁻⁶."""
    exponent = power_of_ten["exponent"].translate(LOWERED)
    if power_of_ten["times"]:
        return f"e{exponent}"
    return f"1e{exponent}"


def _spell_character(character: str) -> str:
    """Return ASCII that stands for one character. The last resort is a backslash escape."""
    if character in _SPELLINGS:
        return _SPELLINGS[character]

    unicode_name = unicodedata.name(character, "")
    if unicode_name.startswith("GREEK "):
        letter = unicode_name.split()[-1].replace("LAMDA", "LAMBDA")  # Unicode omits the B.
        return letter.capitalize() if character.isupper() else letter.lower()

    plain = unicodedata.normalize("NFKC", character)
    return plain.encode("ascii", "backslashreplace").decode()


def _spell_out(error: UnicodeError) -> tuple[str | bytes, int]:
    """Handle an encoding error: return what to write instead, and the position to go on from."""
    assert isinstance(error, UnicodeEncodeError)
    text = readable(error.object[error.start : error.end])
    return "".join(_spell_character(character) for character in text), error.end


codecs.register_error(_SPELL_OUT, _spell_out)
