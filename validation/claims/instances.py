"""The networks on which the manuscript's derivations and algorithms are tested."""

from collections.abc import Iterator

from refimpl.choices import Transmission
from validation.cases.networks import Case, Setting, make_case, named_rng

KAPPAS = (1e-4, 1e-3, 1e-2, 1e-1)  # the values of κ² for an experiment that varies the CSI error


def instances(
    setting: Setting, purpose: str, transmission: Transmission = "noncoherent", **changes: object
) -> Iterator[Case]:
    """Yield draws of the run's scenario, with `changes` to its settings, each with a random start.

    `purpose` names the random stream, so an experiment's draws do not depend on what else is run.
    """
    scenario = setting.scenario.replace(**changes)
    for index in range(setting.profile.instances):
        rng = named_rng(setting.seed, purpose, index)
        yield make_case(f"draw {index + 1}", scenario.draw(rng), transmission, rng)
