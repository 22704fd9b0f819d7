"""Serving clusters and power limits in the audit."""

import numpy as np
import pytest

from refimpl import Design, load_channels, load_designs
from validation.audit.findings import design_findings
from validation.audit.measurements import Request
from validation.harness.parallel.workers import open_engine

pytestmark = pytest.mark.filterwarnings("ignore:the file's variable")


def first_draw(data, name):
    """Return the channels, the design and the transmission of a stored network."""
    path = data / "limits" / f"{name}.npz"
    draws = load_channels(path)
    designs = load_designs(path, draws)
    return draws[0], designs[0], str(np.load(path)["transmission"])


def audited(channels, design, transmission):
    request = Request(transmission, bits=None, outage_rate=None, samples=10, seed=0)
    with open_engine(1, quiet=True) as engine:
        return design_findings([channels], [design], request, None, engine)


def failed_checks(findings):
    return [check["id"] for check in findings.checks if check["status"] == "fail"]


@pytest.fixture(scope="module")
def with_clusters(data):
    return first_draw(data, "interference")


def test_the_audit_measures_the_gain_within_the_clusters(with_clusters):
    findings = audited(*with_clusters)
    (record,) = findings.results["draws"]
    assert failed_checks(findings) == []
    assert record["best"] == pytest.approx(record["rate"], rel=1e-4)
    assert not findings.results["may_have_clusters"]


def test_the_audit_points_out_clusters_that_were_not_stated(with_clusters):
    channels, design, transmission = with_clusters
    findings = audited(channels.replace(serving=None), design, transmission)
    assert findings.results["may_have_clusters"]
    assert "lets every AP serve every user" in str(findings.blocks)


def test_the_audit_names_a_precoder_outside_the_clusters(with_clusters):
    channels, design, transmission = with_clusters
    W = design.W / 2
    W[2, 0] = 1e-4
    findings = audited(channels, Design(W, design.theta), transmission)
    assert failed_checks(findings) == ["serving"]
    assert "(3, 1)." in str(findings.blocks)


@pytest.mark.parametrize("name", ["total_power", "per_antenna"])
def test_the_audit_checks_each_kind_of_limit(data, name):
    channels, design, transmission = first_draw(data, name)
    assert failed_checks(audited(channels, design, transmission)) == []

    W = design.W.copy()
    W[:, :, 0] *= 1.001
    assert failed_checks(audited(channels, Design(W, design.theta), transmission)) == ["power"]
