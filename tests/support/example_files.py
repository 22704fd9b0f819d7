"""The users' files in tests/data, each with a layout and a rate that was computed elsewhere."""

import shutil
from typing import NamedTuple

# For each example in tests/data/layouts, which has NAME.mat, NAME_design.mat and NAME.toml: the
# mean coherent rate, computed in NumPy and by plain loops in Octave.
MATLAB_RATES = {
    "rows": 2.0198891385,
    "columns": 2.3364429911,
    "stacked": 1.0286274323,
    "cells": 7.9395531549,
    "cascaded": 1.9795416169,
    "separate": 1.4834987572,
}


class Example(NamedTuple):
    """The files beside layout.toml in a folder of tests/data/saved, and the mean coherent rate."""

    channels: str
    design: str
    rate: float


# What NumPy, PyTorch and ray-tracer users save.
SAVED = {
    "parts": Example("data.npz", "data.npz", 4.6801384346),
    "split": Example("data.mat", "data.mat", 5.6167458938),
    "groups": Example("data.h5", "data.h5", 4.8511349718),
    "arrays": Example("Hd.npy", "V.npy", 4.5027359319),
    "draws": Example("channels", "design.npz", 5.3290906468),
    "subcarriers": Example("data.npz", "data.npz", 4.4048616243),
    "nested": Example("data.mat", "data.mat", 4.6947127963),
    "covariance": Example("data.npz", "data.npz", 5.2548255020),
}


def work_in_a_copy(folder, tmp_path, monkeypatch):
    """Copy a folder's files to a test's own folder, and make that the working directory."""
    shutil.copytree(folder, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
