"""Files that we do not read are named, and the command that the message gives converts them."""

import pickle
import shlex
import subprocess
import sys
import zipfile

import numpy as np
import pytest
import scipy.io

from refimpl import InputError, load_channels
from refimpl.__main__ import main

H = np.array([[1 + 2j, 3], [4, 5 - 1j]])


class TouchesWhenUnpickled:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


def refusal(path, capsys):
    """Return the message with which `inspect` refuses a file."""
    assert main(["inspect", str(path)]) == 2
    return capsys.readouterr().err


def converted(path, capsys, kind):
    """Check that the refusal names this kind of file, run its command, and return the arrays."""
    message = refusal(path, capsys)
    assert kind in message
    _, *arguments = shlex.split(message.splitlines()[-1])
    subprocess.run([sys.executable, *arguments], check=True)
    return dict(np.load(arguments[-1]))


def test_nothing_is_unpickled(tmp_path):
    marker = TouchesWhenUnpickled(tmp_path / "unpickled")
    np.savez(tmp_path / "a.npz", D=np.array([marker], dtype=object))
    (tmp_path / "b.npz").write_bytes(pickle.dumps(marker))
    for name in ("a.npz", "b.npz"):
        with pytest.raises(InputError, match="pickle"):
            load_channels(tmp_path / name)
    assert not marker.path.exists()


def test_a_pickle_with_a_space_in_its_name_is_converted(tmp_path, capsys):
    (tmp_path / "a b.pkl").write_bytes(pickle.dumps({"H": H}))
    (array,) = converted(tmp_path / "a b.pkl", capsys, "pickle").values()
    np.testing.assert_array_equal(array, H)


def test_a_table_with_a_heading_and_decimal_commas_is_converted(tmp_path, capsys):
    (tmp_path / "t.csv").write_text("one;two\n1+2i;3,0\n4;5-1i\n")
    (array,) = converted(tmp_path / "t.csv", capsys, "CSV").values()
    np.testing.assert_array_equal(array, H)


def test_a_dict_in_a_npy_file_is_converted(tmp_path, capsys):
    np.save(tmp_path / "dict.npy", {"d": H})
    (array,) = converted(tmp_path / "dict.npy", capsys, "pickled").values()
    np.testing.assert_array_equal(array, H)


def test_nested_objects_are_converted_to_named_arrays(tmp_path, capsys):
    nested = {"links": (H, H[0]), "draws": [{"G": H}, {"G": 2 * H}], "odd": [1, H], "note": "x"}
    (tmp_path / "nested.pkl").write_bytes(pickle.dumps(nested))
    expected = {
        "links_0": H,
        "links_1": H[0],
        "draws.G": [H, 2 * H],
        "odd_0": 1,
        "odd_1": H,
        "note": "x",
    }
    np.testing.assert_equal(converted(tmp_path / "nested.pkl", capsys, "pickle"), expected)


@pytest.mark.parametrize(
    ("name", "member", "cause"),
    [
        ("m.pt", "m/data.pkl", "torch.load"),
        ("z.zip", "notes.txt", "zip archive of other files (notes.txt)"),
    ],
)
def test_an_archive_without_arrays_is_named(tmp_path, capsys, name, member, cause):
    with zipfile.ZipFile(tmp_path / name, "w") as archive:
        archive.writestr(member, "text")
    assert cause in refusal(tmp_path / name, capsys)


def test_a_file_without_variables_is_called_so(tmp_path, capsys):
    np.savez(tmp_path / "none.npz")
    scipy.io.savemat(tmp_path / "none.mat", {})
    for name in ("none.npz", "none.mat"):
        assert "no variables" in refusal(tmp_path / name, capsys)


def test_octaves_text_format_is_met_with_advice(data):
    with pytest.raises(InputError, match="-v7"):
        load_channels(data / "octave" / "octave_text.mat")
