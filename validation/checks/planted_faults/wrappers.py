"""Ways to make a correct function wrong, by changing what it is given or what it returns."""

from collections.abc import Callable
from typing import TypeVar

from refimpl import Channels
from refimpl.model.problem import Problem

T = TypeVar("T")
ChannelChange = Callable[[Channels], Channels]


def on_changed_channels(function: Callable[..., T], change: ChannelChange) -> Callable[..., T]:
    """Wrap a function whose first argument is the channels, so that it sees changed ones."""

    def wrong(channels: Channels, *arguments: object, **settings: object) -> T:
        return function(change(channels), *arguments, **settings)

    return wrong


def on_changed_problem(function: Callable[..., T], change: ChannelChange) -> Callable[..., T]:
    """Wrap a function whose first argument is a problem, so that it sees changed channels."""

    def wrong(problem: Problem, *arguments: object) -> T:
        return function(problem.with_channels(change(problem.channels)), *arguments)

    return wrong


def with_forced_settings(function: Callable[..., T], **forced: object) -> Callable[..., T]:
    """Wrap a function so that these keyword arguments replace whatever the caller gives."""

    def wrong(*arguments: object, **settings: object) -> T:
        return function(*arguments, **(settings | forced))

    return wrong


def scaled_by(factor: float, function: Callable[..., float]) -> Callable[..., float]:
    """Wrap a function so that its result is multiplied by a factor."""

    def wrong(*arguments: object, **settings: object) -> float:
        return factor * function(*arguments, **settings)

    return wrong
