"""Serving clusters and power limits in the audit and in studies."""

import numpy as np
import pytest
from scipy.io import loadmat

from refimpl import (
    Channels,
    Design,
    InputError,
    Scenario,
    ceiling,
    load_channels,
    load_designs,
    save_channels,
    solve,
)
from validation.audit.findings import design_findings
from validation.audit.measurements import Request
from validation.harness.parallel.workers import open_engine
from validation.harness.user_code.user_solver import Reply
from validation.published.interpretations import POOLED_POWER
from validation.study import main
from validation.study.definition.study_file import load_study
from validation.study.exchange.export import channels_id
from validation.study.execution.tasks import Cell, FromFile, Task, evaluate
from validation.study.schemes import SCHEMES

pytestmark = pytest.mark.filterwarnings("ignore:the file's variable")

SMALL = "[scenario]\nL = 3\nR = 1\nK = 2\nMb = 2\nMu = 1\nN = 2\nuser_radius = 90\n"
PRINTED = ("rjd-printed", "rjd-literal")


def first_draw(data, name):
    path = data / "limits" / f"{name}.npz"
    draws = load_channels(path)
    return draws[0], load_designs(path, draws)[0], str(np.load(path)["transmission"])


def audited(channels, design, transmission):
    with open_engine(1, quiet=True) as engine:
        request = Request(transmission, None, None, 10, 0)
        return design_findings([channels], [design], request, None, engine)


def failed(findings):
    return [check["id"] for check in findings.checks if check["status"] == "fail"]


def study(folder, text):
    (folder / "study.toml").write_text(text)
    return folder / "study.toml"


def test_the_audit_measures_the_gain_within_the_clusters(data):
    channels, design, transmission = first_draw(data, "interference")
    findings = audited(channels, design, transmission)
    (record,) = findings.results["draws"]
    assert failed(findings) == []
    assert record["best"] == pytest.approx(record["rate"], rel=1e-4)
    assert not findings.results["may_have_clusters"]

    unstated = audited(channels.replace(serving=None), design, transmission)
    assert unstated.results["may_have_clusters"]
    assert "lets every AP serve every user" in str(unstated.blocks)

    W = design.W / 2
    W[2, 0] = 1e-4
    leaking = audited(channels, Design(W, design.theta), transmission)
    assert failed(leaking) == ["serving"]
    assert "(3, 1)." in str(leaking.blocks)


@pytest.mark.parametrize("name", ["total_power", "per_antenna"])
def test_the_audit_checks_each_kind_of_limit(data, name):
    channels, design, transmission = first_draw(data, name)
    assert failed(audited(channels, design, transmission)) == []
    W = design.W.copy()
    W[:, :, 0] *= 1.001
    assert failed(audited(channels, Design(W, design.theta), transmission)) == ["power"]


def test_the_cause_of_one_shared_limit_bounds_every_split():
    channels = Channels(D=np.reshape([1, 3j], (2, 1, 1, 1)), p_max=[4, 1], noise=1)
    pooled = POOLED_POWER.change(channels)
    assert ceiling(pooled, "coherent").rate == pytest.approx(np.log2(1 + 5 * 10), rel=1e-4)


@pytest.mark.parametrize(
    ("transmission", "power_limit"), [("coherent", "per-antenna"), ("noncoherent", "total")]
)
def test_every_scheme_keeps_to_them(tmp_path, transmission, power_limit):
    slow_or_alike = ("3bit", "4bit", "5bit", "average", "manifold", *PRINTED)
    names = [name for name in SCHEMES if not any(word in name for word in slow_or_alike)]
    top = f'schemes = {names}\nmax_iter = 2\ntransmission = "{transmission}"\n'
    text = f'{top}{SMALL}cluster_size = 2\npower_limit = "{power_limit}"'
    loaded = load_study(study(tmp_path, text))
    for name, cell in zip(names, loaded.cells, strict=True):
        record = evaluate(loaded.task(cell, 0))
        assert record["status"] == "ok", (name, record)
        assert record["rate"] > 0


@pytest.mark.parametrize("name", PRINTED)
def test_a_printed_scheme_is_refused_before_the_run(tmp_path, name):
    text = f'schemes = ["{name}"]\n{SMALL}[sweep]\ncluster_size = [3, 2]'
    with pytest.raises(InputError, match=f"scheme {name}: .*no serving clusters"):
        load_study(study(tmp_path, text))


def test_a_users_design_is_checked_against_the_clusters():
    scenario = Scenario(N=2, cluster_size=2)
    free = solve(scenario.replace(cluster_size=None).draw(0), max_iter=0)
    reply = Reply(Design(free.W, free.theta), "", 0.0, {})
    record = evaluate(Task(Cell(scenario, FromFile("")), 0, scenario.draw(0), reply))
    assert record["status"] == "infeasible"
    assert "outside the serving clusters" in record["message"]


def test_a_files_clusters_are_its_strongest_aps_with_the_reflections(tmp_path):
    D = np.reshape([3, 2j, 1], (3, 1, 1, 1))
    S = np.reshape([0, 0, 2], (3, 1, 1, 1))
    channels = Channels(D=D, G=np.ones((1, 1, 1, 1)), S=S, p_max=[1, 50, 1], noise=1)
    save_channels(tmp_path / "c.npz", channels)
    text = 'schemes = ["rjd"]\nchannels = "c.npz"\n[sweep]\ncluster_size = [1, 2]\nalpha = [1, 0.5]'
    loaded = load_study(study(tmp_path, text))
    masks = [loaded.drawn(point, 0).serving.ravel().tolist() for point in loaded.points]
    assert masks == [[1, 0, 0], [1, 0, 1], [1, 0, 0], [1, 1, 0]]
    with pytest.raises(InputError, match="cluster_size: expected at most the L = 3"):
        load_study(study(tmp_path, text.replace("[1, 2]", "[1, 4]")))


@pytest.mark.parametrize("in_their_layout", [False, True])
def test_an_export_keeps_them(tmp_path, in_their_layout):
    layout = tmp_path / "layout.toml"
    layout.write_text(
        'serving = { variable = "A", axes = "K L" }\n'
        '[direct]\nvariable = "H"\naxes = "K (L Mb)"\nconjugated = false'
    )
    top = 'schemes = ["rjd"]\ndraws = 4\n'
    if in_their_layout:
        top += 'layout = "layout.toml"\n[designs]\nmine = "mine_{point}.mat"\n'
    sweep = '[sweep]\npower_limit = ["total", "per-antenna"]'
    path = study(tmp_path, f"{top}{SMALL.replace('R = 1', 'R = 0')}cluster_size = 1\n{sweep}")
    assert main([str(path), "--export", str(tmp_path / "out")]) == 0

    loaded = load_study(path)
    for index, point in enumerate(loaded.points):
        file = tmp_path / "out" / f"channels_{index}.mat"
        stored = loadmat(file)
        assert stored["format_version"] == 3
        assert not in_their_layout or stored["A"].shape == (2, 3, 4)
        read = load_channels(file, layout=layout if in_their_layout else None)
        for draw, channels in enumerate(read):
            assert channels.power_limit == point["power_limit"]
            assert np.array_equal(channels.serving, loaded.drawn(point, draw).serving)
            assert channels_id(channels) != channels_id(channels.replace(serving=None))


def test_power_gains_are_exported_only_where_no_phase_is_lost(tmp_path, capsys):
    gains = np.random.default_rng(0).random((2, 2, 3))
    np.savez(tmp_path / "g.npz", g=gains)
    links = '[direct]\nvariable = "g"\naxes = "K L draws"\nunit = "power"'
    (tmp_path / "layout.toml").write_text(f"p_max = 1\nnoise = 0.1\n{links}")
    top = 'schemes = ["rjd"]\nlayout = "layout.toml"\n'
    export = ["--export", str(tmp_path / "out")]
    assert main([str(study(tmp_path, top + 'channels = "g.npz"')), *export]) == 0
    assert np.allclose(loadmat(tmp_path / "out" / "channels_0.mat")["g"], gains)
    assert main([str(study(tmp_path, top + "[scenario]\nR = 0\nMb = 1\nMu = 1")), *export]) == 2
    assert "holds no phases" in capsys.readouterr().err
