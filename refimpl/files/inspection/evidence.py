"""What an array's name or values, and not its shape, say about its role.

A name counts as evidence only if it says which array it is. Hd and H_bs_ris do. G and Hr do not,
since authors use them for different links, so they only decide what a draft lists first.
"""

import re

from refimpl.files.inspection.inventory import Entry
from refimpl.files.layouts.layout import LINKS

# The patterns are matched against a name in lower case, with letters and digits only.
_AP = "(b|bs|ap|a|tx)"
_IRS = "(r|i|ris|irs)"
_USER = "(u|ue|users?|rx)"
_TELLING_NAMES = {
    "direct": f"d|hd|h?dir(ect)?|[hg]?{_AP}2?{_USER}",
    "ap_irs": f"[hg]?({_AP}2?(ris|irs)|(bs|ap)2?[ri])|[hg]{_AP}2?{_IRS}",
    "irs_user": f"[hg]?{_IRS}2?{_USER}",
    "cascaded": "[hg]?casc(aded?)?",
    "W": "(w|precoders?|beamformers?)(opt)?",
    "theta": "(theta|phi|phases?)(opt)?",
}
_USUAL_NAMES = {"direct": "h0?", "ap_irs": "g|s|h1|ht|t", "irs_user": "hr|h2|f", "W": "[fpv]"}
_MARK_OF_REAL_PART = re.compile(r"(?i)([_.]r|[_.]?re|[_.]?real)$")


def _matches(pattern: str, name: str) -> bool:
    """Match a variable's name, without its structs, its punctuation or its letter case."""
    field = name.rpartition(".")[2]
    return bool(re.fullmatch(pattern, re.sub("[^a-z0-9]", "", field.lower())))


def is_named(role: str, entry: Entry) -> bool:
    """Say whether an array's name gives it this role. For a link, its file's name may too."""
    if role in LINKS and re.search(f"(^|[^a-z]){role}$", entry.path.stem.lower()):
        return True
    name = _MARK_OF_REAL_PART.sub("", entry.name) if entry.imaginary else entry.name
    return _matches(_TELLING_NAMES[role], name)


def has_usual_name(role: str, entry: Entry) -> bool:
    """Say whether an array has a name that many authors use for this role, though not all."""
    return _matches(_USUAL_NAMES.get(role, ""), entry.name)


def is_covariance(role: str, entry: Entry) -> bool:
    """Say whether an array would be W W^H in this role."""
    return role == "W" and entry.square is not None and entry.square.form == "Hermitian"


def is_diagonal_theta(role: str, entry: Entry) -> bool:
    """Say whether an array would be the diagonal matrix Θ in this role."""
    return role == "theta" and entry.square is not None and entry.square.form == "diagonal"


def is_evident(role: str, entry: Entry) -> bool:
    """Say whether anything but its shape gives an array this role."""
    if is_named(role, entry):
        return True
    if role == "theta":
        return entry.has_one_modulus
    return is_covariance(role, entry)
