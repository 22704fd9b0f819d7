"""What passes between `user_solver` and the child process that runs a user's function.

The first request is an `ImportRequest`. Each later one is a `DesignRequest` or a `DrawRequest`.
Every request gets an `Answer`.

These are plain dicts and tuples. No class of this package could be pickled or unpickled in that
process, because it gives up the name `validation` for the user's sake.
"""

from collections.abc import Mapping
from typing import Any, Literal, TypedDict

from refimpl import Design
from refimpl.choices import Transmission
from validation.harness.user_code.checksums import Sources

# The failure of a call that raised KeyboardInterrupt. The caller raises it again.
INTERRUPTED = "KeyboardInterrupt"


class ImportRequest(TypedDict):
    """Asks for the function to be loaded."""

    name: str  # as module:function, unless it comes `pickled`
    pickled: bytes | None
    folders: tuple[str, ...]  # These come first on the import path.


class DesignRequest(TypedDict):
    """Asks for the call `function(channels, transmission)` of a solver."""

    kind: Literal["design"]
    may_have_effects: bool  # Otherwise it is stopped before it writes a file or starts a program.
    channels: dict[str, Any]  # the keywords of a `Channels`
    transmission: Transmission
    seed: int


class DrawRequest(TypedDict):
    """Asks for the call `function(rng, **settings)` of a channel generator."""

    kind: Literal["draw"]
    may_have_effects: bool
    seed: tuple[int, ...]
    settings: Mapping[str, object]


class Answer(TypedDict):
    """The fields of a `user_solver.Reply`, with its `Effects` as a plain tuple."""

    design: Design | None
    failure: str
    seconds: float
    sources: Sources
    effects: tuple[str, frozenset[str], frozenset[str]]
    channels: dict[str, Any] | None
