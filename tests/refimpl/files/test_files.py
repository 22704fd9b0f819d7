"""Two tests elsewhere still import these from here, and not from `tests.support.files`."""

from tests.support.files import assert_same, write

__all__ = ["assert_same", "write"]
