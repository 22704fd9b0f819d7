"""`--export`: the files that a study writes for a solver that runs elsewhere."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import scipy.io

import refimpl
from tests.support.exported_studies import SCENARIO, STUDY_FILE, export, statuses, write_study
from tests.support.files import assert_same
from validation.study.definition.study_file import load_study

with_a_layout_alone = pytest.mark.filterwarnings("ignore:there is no key channels")


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def stacked_layout(data):
    """The study's line for a layout with no axis of draws, and none for the users' antennas."""
    shutil.copy(data / "layouts" / "stacked.toml", ".")
    return 'layout = "stacked.toml"'


@pytest.mark.parametrize(
    ("channels", "layout"),
    [
        ("layouts/rows.mat", "layouts/rows.toml"),
        ("layouts/stacked.mat", "layouts/stacked.toml"),
        ("layouts/cells.mat", "layouts/cells.toml"),
        ("layouts/separate.mat", "layouts/separate.toml"),
        ("layouts/cascaded.mat", "layouts/cascaded.toml"),
        ("saved/split/data.mat", "saved/split/layout.toml"),
        ("saved/subcarriers/data.npz", "saved/subcarriers/layout.toml"),
        ("saved/draws/channels", "saved/draws/layout.toml"),
    ],
)
def test_the_studys_layout_reads_its_export_back(data, channels, layout):
    channels = data / channels
    layout = data / layout
    write_study(f"channels = '{channels}'\nlayout = '{layout}'", draws=None, scenario="")
    assert export() == 0

    originals = refimpl.load_channels(channels, layout=layout, p_max="20 dBm")
    exported = refimpl.load_channels("trip/channels_0.mat", layout=layout)
    for exported_draw, original_draw in zip(exported, originals, strict=True):
        assert_same(exported_draw, original_draw)


@with_a_layout_alone
def test_a_layout_for_one_draw_gets_the_draws_last_in_both_directions(stacked_layout):
    write_study(stacked_layout, scenario=SCENARIO + "Mu = 1")
    assert export() == 0

    # H is (K, L·Mb, draws). This is its entry for the second user, the second AP and draw 2.
    H = scipy.io.loadmat("trip/channels_1.mat")["H"]
    study = load_study(STUDY_FILE)
    D = study.drawn(study.points[1], 2).D
    np.testing.assert_array_equal(H[1, 4:, 2], D[1, 1, :, 0].conj())

    # Designs for the second point alone come back with their draws last too.
    P = H.conj().swapaxes(0, 1)
    Theta = np.eye(6)[..., None] * np.ones(4)
    scipy.io.savemat("trip/mine_1.mat", {"P": P, "Theta": Theta})
    assert statuses() == ["error"] * 4 + ["ok"] * 4


@with_a_layout_alone
def test_a_network_that_the_layout_cannot_hold_is_refused(stacked_layout):
    write_study(stacked_layout)  # Each user has two antennas.
    assert export() == 2


def test_an_export_drops_its_own_surplus_files_but_no_input():
    write_study(powers=[10, 20, 30])
    assert export() == 0
    STUDY_FILE.write_text('schemes = ["mrt"]\nchannels = "trip/channels_2.mat"')
    assert export() == 0

    names = {path.name for path in Path("trip").glob("*.mat")}
    assert names == {"channels_0.mat", "channels_2.mat"}
