"""Writing files as a user would, and comparing what is loaded from them."""

import hdf5storage
import numpy as np
import scipy.io
import scipy.sparse

MAT_VERSIONS = ("v5", "v7", "v7.3")


def as_matlab(value):
    """Drop trailing axes of length 1, and make scalars and vectors matrices, as MATLAB does."""
    if isinstance(value, dict):
        return {name: as_matlab(field) for name, field in value.items()}
    if isinstance(value, str) or scipy.sparse.issparse(value):
        return value
    value = np.atleast_2d(value)
    while value.ndim > 2 and value.shape[-1] == 1:
        value = value[..., 0]
    return value


def cells(array):
    """Return a cell with one of the array's matrices in each entry, as D{l,k}."""
    cell = np.empty(array.shape[:-2], dtype=object)
    for index in np.ndindex(cell.shape):
        cell[index] = array[index]
    return cell


def without(variables, *names):
    """Return the variables other than these."""
    return {name: value for name, value in variables.items() if name not in names}


def write(path, variables, version="v7"):
    """Save the variables as a MATLAB file of version v5, v7 or v7.3, and return its path."""
    path.unlink(missing_ok=True)
    if version == "v7.3":
        hdf5storage.savemat(
            str(path), as_matlab(variables), format="7.3", store_python_metadata=False
        )
    else:
        scipy.io.savemat(path, as_matlab(variables), do_compression=version == "v7")
    return path


def assert_same(actual, expected, rtol=1e-12):
    """Assert that two `Channels` agree in the shape and the value of every field."""
    for name, value in vars(expected).items():
        assert np.shape(getattr(actual, name)) == np.shape(value)
        np.testing.assert_allclose(getattr(actual, name), value, rtol=rtol, err_msg=name)
