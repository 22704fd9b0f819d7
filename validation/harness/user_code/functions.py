"""Sending a user's function to another process, as it is in this one."""

import sys
from collections.abc import Callable
from functools import partial
from types import ModuleType
from typing import Any

import cloudpickle

from refimpl import InputError
from validation.harness.user_code.effects import is_library


def _innermost(function: Callable[..., Any]) -> Callable[..., Any]:
    while isinstance(function, partial):
        function = function.func
    return function


def function_name(function: Callable[..., Any]) -> str:
    """Return the name under which a function, a partial one or a callable object was defined."""
    function = _innermost(function)
    return getattr(function, "__name__", type(function).__name__).strip("<>")


def _users_module(function: Callable[..., Any]) -> ModuleType | None:
    """Return the module that defines a function, unless that is part of a library."""
    module = sys.modules.get(getattr(_innermost(function), "__module__", ""))
    file = getattr(module, "__file__", None)
    if file is None or not file.endswith(".py") or is_library(file):
        return None
    return module


def pickled_by_value(name: str, function: Callable[..., Any]) -> bytes:
    """Pack a function with the variables and the functions of its module that it uses.

    The other process then need not import that module, which may be a notebook or a script, or
    may have changed on disk since it was imported here.
    """
    module = _users_module(function)
    if module is not None and module.__name__ in cloudpickle.list_registry_pickle_by_value():
        module = None
    if module is not None:
        cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(function))
    except Exception as error:
        raise InputError(
            f"{name}: cannot be sent to its own process ({error}). Save it in a module, and give "
            'its name as "module:function"'
        ) from None
    finally:
        if module is not None:
            cloudpickle.unregister_pickle_by_value(module)
