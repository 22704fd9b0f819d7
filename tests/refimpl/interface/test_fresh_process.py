"""Importing the package and compiling its kernels, in a new Python process."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import refimpl


def output_of(program, **settings):
    """Run a program in a new process, and return what it prints."""
    command = [sys.executable, "-c", program]
    return subprocess.run(command, check=True, capture_output=True, text=True, **settings).stdout


def test_importing_the_package_loads_no_heavy_library():
    heavy = "{'cvxpy', 'matplotlib', 'numba', 'scipy.linalg', 'validation'}"
    loaded = output_of(f"import refimpl, sys; print({heavy} & set(sys.modules))")
    assert loaded.strip() == "set()"


@pytest.mark.parametrize("home_is_writable", [True, False])
def test_kernels_compile_where_the_install_folder_cannot_be_written(tmp_path, home_is_writable):
    package = shutil.copytree(
        Path(refimpl.__file__).parent,
        tmp_path / "refimpl",
        ignore=shutil.ignore_patterns("__pycache__"),
    )
    # A file in the place of a folder stops even root from writing there.
    (package / "kernels" / "__pycache__").touch()
    home = tmp_path / "home"
    if home_is_writable:
        home.mkdir()
    else:
        home.touch()

    environment = os.environ | {"HOME": str(home), "XDG_CACHE_HOME": str(home / "cache")}
    environment.pop("NUMBA_CACHE_DIR", None)
    program = "import refimpl; print(refimpl.solve_phases([[1]], [2j], backend='compiled').value)"
    assert float(output_of(program, cwd=tmp_path, env=environment)) == pytest.approx(3)

    has_cached_kernels = any(tmp_path.rglob("*.nbi"))
    assert has_cached_kernels == home_is_writable
