"""Each kind of file is refused from the size that it declares, before its numbers are read."""

import io
import zipfile

import h5py
import numpy as np
import pytest

from refimpl import InputError, load_channels
from tests.support.files import write

HUGE = (1000, 1000, 1000, 1000)


def npy_header():
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        header, {"descr": "<c16", "fortran_order": False, "shape": HUGE}
    )
    return header.getvalue()


def huge_npy(folder):
    (folder / "D.npy").write_bytes(npy_header())
    return folder / "D.npy"


def huge_npz(folder):
    with zipfile.ZipFile(folder / "c.npz", "w") as archive:
        archive.writestr("D.npy", npy_header())
    return folder / "c.npz"


def huge_hdf5(folder):
    with h5py.File(folder / "c.h5", "w") as file:
        file.create_dataset("D", HUGE, "f8", chunks=True)
    return folder / "c.h5"


def huge_mat_v73(folder):
    path = write(folder / "c.mat", {"x": 1.0}, "v7.3")
    with h5py.File(path, "a") as file:
        file.create_dataset("D", HUGE, "f8", chunks=True)
    return path


def huge_mat_v5(folder):
    path = write(folder / "c.mat", {"D": np.ones((7, 9))}, "v5")
    true_shape = np.int32([7, 9]).tobytes()
    huge_shape = np.int32([10**6, 10**6]).tobytes()
    path.write_bytes(path.read_bytes().replace(true_shape, huge_shape))
    return path


@pytest.mark.parametrize("make_file", [huge_npy, huge_npz, huge_hdf5, huge_mat_v73, huge_mat_v5])
def test_a_huge_variable_is_refused(tmp_path, make_file):
    with pytest.raises(InputError, match="D: .*size limit"):
        load_channels(make_file(tmp_path))


def test_a_huge_folder_is_refused_from_its_first_file(tmp_path):
    np.savez(tmp_path / "0.npz", D=np.ones((1, 1, 1000, 1000)), p_max=1, noise=1, format_version=1)
    for number in range(1, 200):
        (tmp_path / f"{number}.npz").touch()
    with pytest.raises(InputError, match="D.*size limit"):
        load_channels(tmp_path)
