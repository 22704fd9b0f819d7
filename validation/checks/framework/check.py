"""What a check is: a question about our code, and the function that answers it."""

from collections.abc import Callable
from dataclasses import dataclass

from refimpl import Channels
from validation.cases.networks import Setting
from validation.checks.framework.evidence import Evidence
from validation.checks.framework.subject import Subject


def no_channels(channels: Channels) -> bool:
    """Accept none of a user's channels, for a check that brings networks of its own."""
    return False


def any_channels(channels: Channels) -> bool:
    """Accept whatever channels a user gives."""
    return True


def factored_channels(channels: Channels) -> bool:
    """Accept channels that give G and S separately, and not only their cascade."""
    return channels.cascaded is None


@dataclass(frozen=True, kw_only=True)
class Question:
    """What a check asks, as the report states it."""

    id: str  # the name that --only takes
    title: str
    question: str
    formula: str = ""  # in Typst's notation
    method: str


@dataclass(frozen=True, kw_only=True)
class Check(Question):
    """A question about our code, the function that answers it, and what that function needs.

    Attributes:
        run: Calls the code under test through the `Subject`, and records what it measures in the
            `Evidence`.
        catches: The planted faults that it must catch, by their names in `FAULTS`. A check that
            names none is tried on all of them.
        runs_on: Says whether it can run on the channels that a user gives with --channels.
        usual_seconds: The processor time that it stays within in the standard profile. Slow
            checks are started first, and a check that runs far past this time fails.
        reports_times: Whether it times the solvers of P5, which must then be compiled beforehand.
    """

    run: Callable[[Setting, Subject, Evidence], None]
    catches: tuple[str, ...] = ()
    runs_on: Callable[[Channels], bool] = no_channels
    usual_seconds: float = 1.5
    reports_times: bool = False

    def seconds_in(self, setting: Setting) -> float:
        """Return its usual processor time with this setting's profile and networks."""
        return setting.slowdown * self.usual_seconds
