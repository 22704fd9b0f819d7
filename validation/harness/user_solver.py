"""A user's own solver, named as module:function."""

import ast
import copy
import hashlib
import importlib
import inspect
import random
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from refimpl import Channels, Design, InputError
from refimpl.model.design import as_design


@dataclass(frozen=True)
class UserSolver:
    """`function(channels, transmission) -> (W, theta)`, importable again in any worker."""

    name: str
    folders: tuple[str, ...]  # searched before the installed packages

    def load(self) -> Callable[[Channels, str], Any]:
        """Import the function, or say why that fails."""
        module, _, attribute = self.name.partition(":")
        if not module or not attribute.isidentifier() or module.endswith(".py"):
            raise InputError(f"{self.name}: expected MODULE:FUNCTION, as in my_solver:design")
        sys.path[:0] = [folder for folder in self.folders if folder not in sys.path]
        try:
            function = getattr(importlib.import_module(module), attribute)
        except (Exception, SystemExit) as error:
            raise InputError(f"{self.name}: cannot be imported ({describe(error)})") from None
        if not callable(function):
            raise InputError(f"{self.name}: expected a function, got {type(function).__name__}")
        return function

    def __call__(self, channels: Channels, transmission: str, seed: int = 0) -> Design:
        """Call it on a private copy of the channels, with the global generators seeded."""
        function = self.load()
        np.random.seed(seed)
        random.seed(seed)
        design = function(copy.deepcopy(channels), transmission)
        if hasattr(design, "W") and hasattr(design, "theta"):
            design = (design.W, design.theta)
        if not isinstance(design, tuple | list) or len(design) != 2:
            raise InputError(f"expected (W, theta), got {type(design).__name__}")
        return as_design(channels, *design)

    def fingerprint(self) -> str:
        """Hash the module, and every module that it imports from its own folder tree."""
        self.load()
        name = self.name.partition(":")[0]
        first = Path(inspect.getfile(sys.modules[name]))
        root = first.parents[name.count(".") + (first.stem == "__init__")]
        installed = root.name in ("site-packages", "dist-packages")
        files, queue = set(), [first]
        while queue:
            path = queue.pop()
            if path not in files:
                files.add(path)
                queue += [
                    found
                    for found in _local_imports(path, root)
                    if not installed or found.is_relative_to(root / name.partition(".")[0])
                ]
        return hashlib.sha256(b"\0".join(path.read_bytes() for path in sorted(files))).hexdigest()


def _local_imports(path: Path, root: Path) -> list[Path]:
    found = []
    for node in ast.walk(ast.parse(path.read_bytes() if path.suffix == ".py" else "")):
        if isinstance(node, ast.Import):
            base, names = root, [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            base = path.parents[node.level - 1] if node.level else root
            names = [f"{node.module or ''}.{alias.name}" for alias in node.names]
        else:
            continue
        for name in names:
            place = base
            for part in filter(None, name.split(".")):
                place = place / part
                found += [place.with_suffix(".py"), place / "__init__.py"]
    return [candidate for candidate in found if candidate.is_file()]


def describe(error: BaseException) -> str:
    """Return an exception as one short line."""
    return " ".join(f"{type(error).__name__}: {error}".split())[:300]
