"""Sending a user's function to another process, as it is in this one."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from types import ModuleType

import cloudpickle

from refimpl import InputError
from validation.harness.user_code.libraries import is_library

UserFunction = Callable[..., object]  # Its arguments and its result have yet to be checked.


def _without_partial(function: UserFunction) -> UserFunction:
    """Return the function inside any layers of `functools.partial`."""
    while isinstance(function, partial):
        function = function.func
    return function


def function_name(function: UserFunction) -> str:
    """Return the name under which a function, a partial one or a callable object was defined."""
    function = _without_partial(function)
    name = getattr(function, "__name__", type(function).__name__)
    return name.strip("<>")  # as in "<lambda>"


def _users_module(function: UserFunction) -> ModuleType | None:
    """Return the module that defines a function, unless that is part of a library."""
    module_name = getattr(_without_partial(function), "__module__", "")
    module = sys.modules.get(module_name)
    file = getattr(module, "__file__", None)
    if file is None or not file.endswith(".py") or is_library(file):
        return None
    return module


@contextmanager
def _pickling_by_value(module: ModuleType | None) -> Iterator[None]:
    """Within a block, have cloudpickle copy a module's functions instead of naming them."""
    if module is None or module.__name__ in cloudpickle.list_registry_pickle_by_value():
        yield
        return

    cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        cloudpickle.unregister_pickle_by_value(module)


def pickled_by_value(name: str, function: UserFunction) -> bytes:
    """Pack a function with the variables and the functions of its module that it uses.

    The other process then need not import that module, which may be a notebook or a script, or
    may have changed on disk since it was imported here.
    """
    with _pickling_by_value(_users_module(function)):
        try:
            return bytes(cloudpickle.dumps(function))
        except Exception as error:
            raise InputError(
                f"{name}: cannot be sent to its own process ({error}). Save it in a module, and "
                'give its name as "module:function"'
            ) from None
