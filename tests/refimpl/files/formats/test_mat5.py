"""What MATLAB and Octave put into files of versions 5 to 7, besides plain numbers."""

import numpy as np
import pytest

from refimpl import InputError, load_channels
from tests.support.files import write

STRING_BYTES = 160  # of the MATLAB string with which string_scale.mat ends


def test_text_in_single_quotes_is_read(data):
    assert load_channels(data / "faults" / "char_scale.mat")[0].has_error


def test_a_matlab_string_is_refused_and_not_skipped(data):
    with pytest.raises(InputError, match="error_scale: is a MATLAB string"):
        load_channels(data / "faults" / "string_scale.mat")


def test_a_matlab_string_in_a_struct_is_refused_too(tmp_path, data, worked):
    # SciPy cannot write a string, so its bytes replace those of a placeholder of equal size.
    string = (data / "faults" / "string_scale.mat").read_bytes()[-STRING_BYTES:]
    fields = vars(worked[0]) | {"error_scale": np.zeros(13)}
    path = write(tmp_path / "s.mat", {"net": fields}, "v5")
    path.write_bytes(path.read_bytes()[:-STRING_BYTES] + string)

    with pytest.raises(InputError, match="net.error_scale: is a MATLAB string"):
        load_channels(path)


def test_octaves_sparse_logicals_do_not_hinder_loading(data):
    assert load_channels(data / "octave" / "sparse_logical.mat")[0].D.shape == (2, 2, 2, 2)
