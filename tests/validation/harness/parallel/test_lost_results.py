"""A Dask cluster that loses a finished result together with its last worker."""

from unittest.mock import Mock

from validation.harness.parallel import cluster


def test_a_result_that_died_with_its_worker_is_waited_for_aloud(capsys, monkeypatch):
    monkeypatch.setattr(cluster, "LOOK_SECONDS", 0.0)
    # The future reports that it is done, but its result comes only at the second request.
    future = Mock(status="lost", add_done_callback=lambda callback: callback(future))
    future.result.side_effect = [TimeoutError, 7]
    client = Mock(status="running", submit=Mock(return_value=future))
    client.nthreads.side_effect = [{"one": 1}, {}, {"another": 1}]  # the workers at each look

    assert list(cluster.Cluster(client, "there").map(abs, iter([-7]))) == [7]
    assert "has no workers" in capsys.readouterr().err
