"""The progress that an engine writes where there is no terminal."""

import time

from refimpl.terminal import progress
from validation.harness.parallel.workers import open_engine


def test_a_log_shows_progress_before_the_first_draw_is_done(monkeypatch, capsys):
    monkeypatch.setattr(progress, "FIRST_LOG_SECONDS", 0.01)
    printed = []

    def one_slow_draw():
        for _ in range(1000):
            printed.append(capsys.readouterr().err)
            if any(printed):
                break
            time.sleep(0.01)
        yield "done"

    with open_engine(1) as engine:
        list(engine.track(one_slow_draw(), 1, "Our solver"))
    assert "Our solver: 0 of 1" in "".join(printed)
