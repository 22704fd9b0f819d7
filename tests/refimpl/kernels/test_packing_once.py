"""The channels are laid out for the kernels once in a solve, however many stages it has."""

from refimpl import solve
from refimpl.kernels import problem as compiled
from validation.cases.crowded import NetworkKind
from validation.cases.networks import named_rng


def test_the_channels_are_packed_once(monkeypatch):
    packed_problems = []
    pack = compiled.pack

    def pack_and_record(problem):
        packed_problems.append(problem)
        return pack(problem)

    monkeypatch.setattr(compiled, "pack", pack_and_record)
    channels = NetworkKind(3, 3, 1, N=4, snr_db=0).draw(named_rng(0, "once"))
    solve(channels, "accelerated", bits=2, starts=3, backend="compiled")
    assert len(packed_problems) == 1
