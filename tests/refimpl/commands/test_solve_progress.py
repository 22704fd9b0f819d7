"""The command `solve` says what it is doing."""

import os
import subprocess
import sys

import pytest

from refimpl.__main__ import main


@pytest.fixture
def solve_arguments(data, tmp_path):
    """The arguments for solving a file of two draws with the compiled kernels."""
    channels = data / "v1" / "channels.npz"
    return ["solve", str(channels), "--out", str(tmp_path / "design.npz"), "--backend=compiled"]


def test_solve_says_when_it_has_to_compile(solve_arguments, tmp_path):
    command = [sys.executable, "-m", "refimpl", *solve_arguments]
    empty_cache = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    with subprocess.Popen(command, env=empty_cache, stderr=subprocess.PIPE, text=True) as process:
        assert any(line.startswith("Compiling the solver") for line in process.stderr)
        process.kill()


def test_solve_counts_the_draws(solve_arguments, capsys):
    assert main(solve_arguments) == 0
    assert "2/2" in capsys.readouterr().err
