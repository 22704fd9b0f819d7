"""The grades in words, and the tables that list every claim with its grade."""

from validation.report import document as doc
from validation.report.blocks import Block, Cell
from validation.report.results import ClaimResult

# Each grade in words, gravest first.
GRADES = {
    "false": "false",
    "in-part": "true in part",
    "depends": "depends on the interpretation",
    "slip": "minor error",
    "open": "open",
    "holds": "holds",
}
_HOW_TO_READ = (
    "A claim is false if following it as printed gives wrong results, whereas a minor error "
    "changes no result. It is true in part if it holds in a weaker form, or in only some cases. A "
    "case is one scheme at one setting, and “at least” means that other cases are unsettled. The "
    "settings, and the thresholds for words such as “considerably”, are our choice. Each place is "
    "a link to the evidence."
)
_ABOUT_SIMULATIONS = (
    "Claims about the simulations are tested with the corrected algorithm, under each "
    "interpretation that the text allows. Each sentence gives the one that is kindest to the "
    "claim. “Depends” means that the claim holds under the condition in its sentence, but not "
    "under every interpretation."
)
_COLUMN_SHARES = [0.16, 0.125, 0.715]  # of the page's width: the place, the grade and the sentence


def rank(grade: str) -> int:
    """Return a grade's place in GRADES, which is 0 for the gravest."""
    return list(GRADES).index(grade)


def gravest_first(claims: list[ClaimResult]) -> list[ClaimResult]:
    """Return the claims in the order of their grades. Those that do not apply come last."""
    return sorted(claims, key=lambda claim: (not claim["applicable"], rank(claim["grade"])))


def grade_in_words(claim: ClaimResult) -> str:
    """Return a claim's grade as people see it."""
    return GRADES[claim["grade"]] if claim["applicable"] else "not applicable"


def title_of(claim: ClaimResult) -> str:
    """Return a claim in a few words. The results of earlier releases have only its id."""
    return claim.get("title", claim["id"])


def claims_overview(claims: list[ClaimResult]) -> list[Block]:
    """Return a table of the claims by their ids, or nothing if there are no claims."""
    if not claims:
        return []
    rows = [
        (doc.link(claim["id"], claim["id"]), claim["paraphrase"], doc.badge(grade_in_words(claim)))
        for claim in gravest_first(claims)
    ]
    return [doc.table(("Claim", "The manuscript says", "Grade"), rows)]


def claims_page(claims: list[ClaimResult]) -> list[Block]:
    """Return the report's second page: every claim, with its grade and one sentence."""
    rows = [
        (doc.link(_short_place(claim), claim["id"]), _short_badge(claim), claim["in_brief"])
        for claim in gravest_first(claims)
    ]
    table = doc.table(("Place", "Grade", "What we found"), rows)
    table["shares"] = _COLUMN_SHARES
    return [
        doc.heading("All the claims at a glance", 1, "all-claims"),
        doc.text(_HOW_TO_READ),
        doc.text(_ABOUT_SIMULATIONS),
        table,
    ]


def _short_place(claim: ClaimResult) -> str:
    """Return where the manuscript makes a claim, short enough for a narrow column."""
    place = claim["place"].replace("the abstract", "abstract").replace(" and ", ", ")
    place = place.replace("Sections ", "§").replace("Section ", "§")
    return place[0].upper() + place[1:]


def _short_badge(claim: ClaimResult) -> Cell:
    badge = doc.badge(grade_in_words(claim))
    if claim["grade"] == "depends":
        badge["text"] = "depends"
    return badge
