"""The warning that coherent APs could send a user more streams than the default."""

import pytest

from refimpl import Channels, InputWarning, solve
from tests.support.solver_cases import awkward_channels
from validation.study.definition.study_file import load_study


@pytest.fixture(scope="module")
def one_antenna_aps():
    (channels,) = awkward_channels("one_antenna_aps")
    return channels


def test_a_default_that_holds_the_network_back_is_warned_of_at_the_caller(one_antenna_aps):
    with pytest.warns(InputWarning, match="streams=4") as caught:
        result = solve(one_antenna_aps, "accelerated", "coherent")
    assert result.rate == pytest.approx(11.89, abs=0.01)
    assert [warning.filename for warning in caught] == [__file__]


def test_a_study_warns_of_the_default_before_it_runs(tmp_path):
    path = tmp_path / "study.toml"
    path.write_text('schemes = ["rjd"]\ntransmission = "coherent"\n[scenario]\nMb = 1\n')
    with pytest.warns(InputWarning, match="streams=2"):
        load_study(path)


@pytest.mark.filterwarnings("error")
def test_the_suggested_streams_reach_a_far_higher_rate_without_a_warning(one_antenna_aps):
    result = solve(one_antenna_aps, "accelerated", "coherent", streams=4)
    assert result.rate == pytest.approx(27.98, abs=0.01)


@pytest.mark.filterwarnings("error")
def test_one_stream_that_is_asked_for_or_given_in_a_start_is_not_warned_of(one_antenna_aps):
    asked_for = solve(one_antenna_aps, "rjd", "coherent", streams=1)
    restarted = solve(one_antenna_aps, "rjd", "coherent", start=(asked_for.W, asked_for.theta))
    assert restarted.W.shape[-1] == 1


@pytest.mark.filterwarnings("error")
def test_noncoherent_aps_are_not_warned_of(one_antenna_aps):
    assert solve(one_antenna_aps, "rjd", "noncoherent").W.shape[-1] == 1


@pytest.mark.filterwarnings("error")
def test_a_single_ap_is_not_warned_of(one_antenna_aps):
    single_ap = Channels(D=one_antenna_aps.D[:1], p_max=1, noise=1)
    assert solve(single_ap, "rjd", "coherent").converged
