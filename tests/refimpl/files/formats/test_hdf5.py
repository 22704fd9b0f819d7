"""Links in plain HDF5 files: those within the file are followed, and no others."""

import h5py
import pytest

from refimpl import InputError, load_channels
from tests.support.files import assert_same, without


@pytest.fixture
def linked_file(tmp_path, worked):
    """A file whose variables are soft links, with a circle of links and one to another file."""
    channels = worked[0]
    with h5py.File(tmp_path / "other.h5", "w") as file:
        file["D"] = channels.D

    with h5py.File(tmp_path / "c.h5", "w") as file:
        file.attrs["alpha"] = channels.alpha
        file["error_scale"] = "nmse"
        for name, value in without(vars(channels), "alpha").items():
            file[f"store/{name}_"] = value
            file[name] = h5py.SoftLink(f"/store/{name}_")
        file["store/circle"] = file["store"]
        file["out"] = h5py.ExternalLink("other.h5", "/")
    return tmp_path / "c.h5"


def test_links_within_the_file_are_followed(linked_file, worked):
    assert_same(load_channels(linked_file)[0], worked[0])


@pytest.mark.parametrize(
    "link",
    [h5py.ExternalLink("other.h5", "/D"), h5py.SoftLink("/out/D")],
    ids=["directly", "through a soft link"],
)
def test_a_link_to_another_file_is_refused(linked_file, link):
    with h5py.File(linked_file, "a") as file:
        del file["D"]
        file["D"] = link
    with pytest.raises(InputError, match="D: is a link to another file"):
        load_channels(linked_file)
