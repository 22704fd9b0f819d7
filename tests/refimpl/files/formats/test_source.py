"""Opening files of each kind, and finding our variables in them."""

import pytest

from refimpl import InputError, InputWarning, Scenario, load_channels
from refimpl.__main__ import main
from tests.support.files import MAT_VERSIONS, without, write


@pytest.mark.parametrize("version", [*MAT_VERSIONS, "npz"])
@pytest.mark.parametrize("share_kept", [0, 0.02, 0.5, 0.99])
def test_a_truncated_file_is_called_so(tmp_path, data, worked, capsys, version, share_kept):
    path = tmp_path / "c.mat"
    if version == "npz":
        whole = (data / "worked_channels.npz").read_bytes()
    else:
        whole = write(path, vars(worked[0]), version).read_bytes()
    path.write_bytes(whole[: int(share_kept * len(whole))])

    assert main(["solve", str(path), "--out", str(tmp_path / "d.npz")]) == 2
    cause = "empty" if share_kept == 0 else "truncated"
    assert cause in capsys.readouterr().err


def test_our_variable_in_another_struct_is_pointed_out(tmp_path):
    variables = without(vars(Scenario().draw()), "alpha") | {"opts": {"alpha": 0.1}}
    with pytest.warns(InputWarning, match="opts.alpha"):
        load_channels(write(tmp_path / "c.mat", variables))


@pytest.mark.parametrize("version", ["v7", "v7.3"])
def test_a_struct_with_one_of_our_names_is_refused(tmp_path, worked, version):
    variables = vars(worked[0]) | {"weights": {"a": 1.0}}
    with pytest.raises(InputError, match="weights: is a struct"):
        load_channels(write(tmp_path / "c.mat", variables, version))
