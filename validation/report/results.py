"""What results.json holds. A report is rendered from these records alone.

They are TypedDicts, so they are plain dicts when the program runs and their keys are the keys of
the file. A number that is not finite is stored as None.
"""

from collections.abc import Mapping, Sequence
from typing import NotRequired, TypedDict

from validation.report.blocks import Block

SCHEMA = 1  # The version of the format of results.json.


class Measurement(TypedDict):
    """The worst value that a check saw of one quantity."""

    name: str
    measured: float
    count: int  # How many values were measured.
    told: bool  # The solver was told to stop at this tolerance, so being near it means nothing.
    tolerance: float
    case: str  # Where the worst value arose.
    status: str  # "pass" or "fail"


class CheckResult(TypedDict):
    """The outcome of a check on the code."""

    id: str
    title: str
    question: str
    formula: str
    method: str
    status: str  # "pass" or "fail"
    measured: float | None  # The measurement that is largest against its tolerance.
    tolerance: float | None
    worst: str  # The name of that measurement.
    error: str  # Why the check broke off, if it did.
    seconds: float
    measurements: list[Measurement]
    data: Mapping[str, object]  # Numbers for other programs. Each check has its own keys.
    blocks: list[Block]
    command: NotRequired[str]  # The command that repeats this check alone.


class ClaimTest(TypedDict):
    """One test of a claim: some samples against a threshold."""

    name: str
    scope: str  # The part of the claim's range that it covers.
    kind: str  # "exact", "above", "below" or "within"
    threshold: float
    break_even: float | None  # The most demanding threshold that it would meet.
    needed: str
    found: str
    mean: float
    low: float
    high: float
    samples: int
    outcome: str  # "met", "missed" or "inconclusive"
    role: str  # "stated", "corrected" or "context"


class GridCell(TypedDict):
    """The outcome over one part of a claim's range, with the mean of the test that decides it."""

    group: str
    setting: str
    outcome: str
    mean: float


class ReadingResult(TypedDict):
    """A claim under one reading, which is one interpretation of the manuscript's simulations."""

    change: str  # The name of the reading.
    setting: str
    draws: int
    counts: bool  # It counts towards the grade, and is not just a remark.
    verdict: str
    grade: str
    missed: list[str]
    range: str  # In words, where the claim is true and where it is not.
    first_miss: str  # A clause on the first part of the range in which it is not true.
    best_number: NotRequired[str]  # A clause with the best number, if `first_miss` has a number.
    grid: list[GridCell]
    tests: NotRequired[list[ClaimTest]]  # Those of the default reading are the claim's `tests`.


class Counterexample(TypedDict):
    """A small program that refutes a claim, and what it printed in this run."""

    text: str
    code: str
    output: str


class ClaimResult(TypedDict):
    """The outcome of testing one statement of the manuscript."""

    id: str
    title: NotRequired[str]  # The claim in a few words.
    place: str
    paraphrase: str
    in_brief: NotRequired[str]  # What we found, in one sentence.
    formula: str  # The formula as printed.
    mended: str  # The formula as corrected.
    rule: str
    figure: str  # The id of the manuscript's figure that shows it.
    cause: str
    simulated: bool
    verdict: str
    tests: list[ClaimTest]
    blocks: list[Block]
    correction: str  # What is true instead.
    error: str  # Why the experiment broke off, if it did.
    grade: str
    default: ReadingResult | None  # Only a claim about the simulations has readings.
    counterexample: Counterexample | None
    variants: list[ReadingResult]
    depends_on: list[str]
    dependence: str
    applicable: bool
    lacks: list[str]  # What the claim is about and the scenario does not have.
    command: str
    seconds: float


class Section(TypedDict):
    """A part of the main report that is no check and no claim: a finding or a figure."""

    id: str
    title: str
    blocks: list[Block]
    data: NotRequired[Mapping[str, object] | Sequence[object]]  # Numbers for other programs.
    rows: NotRequired[Sequence[Mapping[str, object]]]  # The statistics behind a figure.
    command: NotRequired[str]  # The command that repeats this section alone.


class Hardware(TypedDict):
    """The machine on which a run was made."""

    processor: str
    cores: int | None
    system: str


class Provenance(TypedDict):
    """What a reader needs in order to repeat a run."""

    date: str
    seed: int
    settings: Mapping[str, object]
    scenario: Mapping[str, object] | None
    assumptions: list[str]
    versions: dict[str, str]
    solver_code: str  # The start of the fingerprint of the code that computes results.
    hardware: Hardware


class Results(TypedDict):
    """The whole of results.json. A command adds keys of its own by subclassing this."""

    kind: str  # "validation", "study", "audit" or "benchmark"
    title: str
    provenance: Provenance
    summary: list[Block]  # The opening of the report.
    warnings: NotRequired[list[str]]
    checks: NotRequired[list[CheckResult]]
    claims: NotRequired[list[ClaimResult]]

    # Only the main report has these.
    exhibits: NotRequired[list[Section]]  # Its findings.
    figures: NotRequired[list[Section]]  # The manuscript's figures.
    notes: NotRequired[list[Block]]  # Remarks on the checks as a whole.
    whole: NotRequired[bool]  # No part was left out, so the first finding is the erratum.

    # `publish` adds these.
    schema: NotRequired[int]
    files: NotRequired[dict[str, str]]  # The checksum of each file that the run wrote.
