"""Serving clusters and power limits in studies."""

import numpy as np
import pytest
from scipy.io import loadmat

from refimpl import (
    Channels,
    Design,
    InputError,
    Scenario,
    load_channels,
    save_channels,
    solve,
)
from validation.harness.user_code.user_solver import Reply
from validation.study import main
from validation.study.definition.study_file import load_study
from validation.study.exchange.export import channels_id
from validation.study.execution.tasks import Cell, FromFile, Task, evaluate
from validation.study.schemes import SCHEMES

pytestmark = pytest.mark.filterwarnings("ignore:the file's variable")

SMALL = "[scenario]\nL = 3\nR = 1\nK = 2\nMb = 2\nMu = 1\nN = 2\nuser_radius = 90\n"
PRINTED = ("rjd-printed", "rjd-literal")


def study_file(folder, text):
    path = folder / "study.toml"
    path.write_text(text)
    return path


@pytest.mark.parametrize(
    ("transmission", "power_limit"), [("coherent", "per-antenna"), ("noncoherent", "total")]
)
def test_every_scheme_keeps_to_the_clusters_and_the_limit(tmp_path, transmission, power_limit):
    slow_or_alike = ("3bit", "4bit", "5bit", "average", "manifold", *PRINTED)
    names = [name for name in SCHEMES if not any(word in name for word in slow_or_alike)]
    top = f'schemes = {names}\nmax_iter = 2\ntransmission = "{transmission}"\n'
    text = f'{top}{SMALL}cluster_size = 2\npower_limit = "{power_limit}"'
    loaded = load_study(study_file(tmp_path, text))
    for name, cell in zip(names, loaded.cells, strict=True):
        record = evaluate(loaded.task(cell, 0))
        assert record["status"] == "ok", (name, record)
        assert record["rate"] > 0


@pytest.mark.parametrize("name", PRINTED)
def test_a_printed_scheme_is_refused_before_the_run(tmp_path, name):
    text = f'schemes = ["{name}"]\n{SMALL}[sweep]\ncluster_size = [3, 2]'
    with pytest.raises(InputError, match=f"scheme {name}: .*no serving clusters"):
        load_study(study_file(tmp_path, text))


def test_a_users_design_is_checked_against_the_clusters():
    scenario = Scenario(N=2, cluster_size=2)
    free = solve(scenario.replace(cluster_size=None).draw(0), max_iter=0)
    reply = Reply(Design(free.W, free.theta), "", 0.0, {})
    record = evaluate(Task(Cell(scenario, FromFile("")), 0, scenario.draw(0), reply))
    assert record["status"] == "infeasible"
    assert "outside the serving clusters" in record["message"]


def study_of_a_file(folder, cluster_sizes):
    """Write a study of three APs, of which the last is strong only by way of the IRS."""
    D = np.reshape([3, 2j, 1], (3, 1, 1, 1))
    S = np.reshape([0, 0, 2], (3, 1, 1, 1))
    channels = Channels(D=D, G=np.ones((1, 1, 1, 1)), S=S, p_max=[1, 50, 1], noise=1)
    save_channels(folder / "c.npz", channels)
    sweep = f"[sweep]\ncluster_size = {cluster_sizes}\nalpha = [1, 0.5]"
    return study_file(folder, f'schemes = ["rjd"]\nchannels = "c.npz"\n{sweep}')


def test_a_files_clusters_are_its_strongest_aps_with_the_reflections(tmp_path):
    loaded = load_study(study_of_a_file(tmp_path, cluster_sizes=[1, 2]))
    masks = [loaded.drawn(point, 0).serving.ravel().tolist() for point in loaded.points]
    assert masks == [[1, 0, 0], [1, 0, 1], [1, 0, 0], [1, 1, 0]]


def test_a_cluster_larger_than_a_files_network_is_refused(tmp_path):
    with pytest.raises(InputError, match="cluster_size: expected at most the L = 3"):
        load_study(study_of_a_file(tmp_path, cluster_sizes=[1, 4]))


@pytest.mark.parametrize("in_their_layout", [False, True])
def test_an_export_keeps_the_clusters_and_the_limit(tmp_path, in_their_layout):
    layout = tmp_path / "layout.toml"
    layout.write_text(
        'serving = { variable = "A", axes = "K L" }\n'
        '[direct]\nvariable = "H"\naxes = "K (L Mb)"\nconjugated = false'
    )
    top = 'schemes = ["rjd"]\ndraws = 4\n'
    if in_their_layout:
        top += 'layout = "layout.toml"\n[designs]\nmine = "mine_{point}.mat"\n'
    sweep = '[sweep]\npower_limit = ["total", "per-antenna"]'
    without_irs = SMALL.replace("R = 1", "R = 0")
    path = study_file(tmp_path, f"{top}{without_irs}cluster_size = 1\n{sweep}")
    assert main([str(path), "--export", str(tmp_path / "out")]) == 0

    loaded = load_study(path)
    for index, point in enumerate(loaded.points):
        file = tmp_path / "out" / f"channels_{index}.mat"
        stored = loadmat(file)
        assert stored["format_version"] == 3
        if in_their_layout:
            assert stored["A"].shape == (2, 3, 4)

        read = load_channels(file, layout=layout if in_their_layout else None)
        for draw, channels in enumerate(read):
            assert channels.power_limit == point["power_limit"]
            assert np.array_equal(channels.serving, loaded.drawn(point, draw).serving)
            assert channels_id(channels) != channels_id(channels.replace(serving=None))


def export_as_power_gains(folder, network):
    """Export a study in a layout that holds only power gains, and return the exit status."""
    links = '[direct]\nvariable = "g"\naxes = "K L draws"\nunit = "power"'
    (folder / "layout.toml").write_text(f"p_max = 1\nnoise = 0.1\n{links}")
    path = study_file(folder, f'schemes = ["rjd"]\nlayout = "layout.toml"\n{network}')
    return main([str(path), "--export", str(folder / "out")])


def test_power_gains_that_were_read_are_exported_unchanged(tmp_path):
    gains = np.random.default_rng(0).random((2, 2, 3))
    np.savez(tmp_path / "g.npz", g=gains)
    assert export_as_power_gains(tmp_path, 'channels = "g.npz"') == 0
    assert np.allclose(loadmat(tmp_path / "out" / "channels_0.mat")["g"], gains)


def test_power_gains_are_not_exported_where_a_phase_would_be_lost(tmp_path, capsys):
    assert export_as_power_gains(tmp_path, "[scenario]\nR = 0\nMb = 1\nMu = 1") == 2
    assert "holds no phases" in capsys.readouterr().err
