"""What a claim is: a statement of the manuscript, and the experiment that decides it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import ClassVar

from refimpl import Scenario
from validation.cases.networks import Setting
from validation.claims.grades import IN_PART
from validation.claims.rules import Finding
from validation.claims.simulated_network import Lab

# What a claim can be about, and whether a scenario has it.
SUBJECTS: dict[str, Callable[[Scenario], bool]] = {
    "IRSs": lambda scenario: scenario.R * scenario.N > 0,
    "reflection": lambda scenario: scenario.R * scenario.N * scenario.alpha > 0,
    "CSI error": lambda scenario: scenario.draw().has_error,
    "second AP": lambda scenario: scenario.L > 1,
}

# The `condition` of the claims that depend on how discrete phases are rounded.
IF_ROUNDED_ONCE = "if discrete phases are rounded once, after Algorithm 3 ends"


def lacking_subjects(scenario: Scenario, needs: Iterable[str]) -> list[str]:
    """Return those of the needed `SUBJECTS` that a scenario does not have."""
    return [subject for subject in needs if not SUBJECTS[subject](scenario)]


@dataclass(frozen=True)
class Example:
    """A small program that prints a counterexample. The run executes it, and shows its output."""

    text: str  # the case that it computes
    program: str


@dataclass(frozen=True, kw_only=True)
class Claim:
    """A statement of the manuscript, and what the report says about it.

    Each of the two subclasses adds the experiment. Formulas are in Typst's notation.
    """

    simulated: ClassVar[bool]

    id: str
    place: str  # where the manuscript makes it
    paraphrase: str  # the statement in our words
    gist: str  # the same in a few words, as they would follow "that"
    rule: str  # what the experiment must show for it to hold
    cause: str  # The report groups the claims that share a root cause.
    needs: tuple[str, ...] = ()  # the `SUBJECTS` without which it does not apply
    figure: str = ""  # the id of the manuscript's figure that shows it
    formula: str = ""  # as printed
    reports_times: bool = False  # It times the solvers of P5, which are then compiled beforehand.

    # These matter only if it does not hold as stated.
    grade_if_missed: str = IN_PART
    repair: str = ""  # what is true instead, if the experiment's corrected tests are met
    corrected_formula: str = ""
    refutation: str = ""  # what the missed test shows, if nothing repairs it
    example: Example | None = None

    @property
    def title(self) -> str:
        """The gist with a capital, which can begin a sentence or stand as a heading."""
        return self.gist[0].upper() + self.gist[1:]


@dataclass(frozen=True, kw_only=True)
class DerivationClaim(Claim):
    """A claim about the mathematics or the algorithms. Its experiment draws its own networks."""

    simulated: ClassVar[bool] = False

    experiment: Callable[[Setting], Finding]

    # The sentence for the table of all claims, if the corrected tests are met or the claim has a
    # `refutation`. It says both what is wrong and what is true instead.
    in_brief: str = ""


@dataclass(frozen=True, kw_only=True)
class SimulatedClaim(Claim):
    """A claim about the manuscript's simulations. Its experiment asks a `Lab` for their results."""

    simulated: ClassVar[bool] = True

    experiment: Callable[[Lab], Finding]

    # The choice in the authors' best case that bears on this claim, as a clause to follow `gist`.
    condition: str = "in the authors' best case"
    is_slow_to_settle: bool = False  # If so, only the profile "paper" repeats its tests.
    threshold: str = ""  # ours for its vague word, with the unit, if its tests quote numbers
