"""A built-in scheme as a `Measure`, whose mean rate can be compared with a published baseline."""

from dataclasses import dataclass, replace

from refimpl import Ceiling, Channels, Design
from refimpl.choices import Transmission
from validation.published.measures import error_seed
from validation.published.metrics import METRICS, Rates, Seed, score
from validation.study.baselines import SolverSettings
from validation.study.schemes import SCHEMES

_DESIGN_STREAM = 2  # the number of the random stream for a scheme's own choices on a draw


@dataclass(frozen=True)
class SchemeMeasure:
    """One of `SCHEMES` other than the ceiling, with a study's settings."""

    name: str
    settings: SolverSettings

    @property
    def activity(self) -> str:
        """What a progress bar calls it."""
        return f"Baseline {self.name}"

    @property
    def phases(self) -> str:
        """Whether the IRSs' phases are "aligned" or "random", or there are "none"."""
        scheme = SCHEMES[self.name]
        if scheme.no_irs:
            return "none"
        return "random" if scheme.random_phases else "aligned"

    def __call__(
        self, channels: Channels, transmission: Transmission, seed: Seed, repeats: int
    ) -> Rates:
        """Return `repeats` rates under each metric, on one draw of the channels.

        Each comes from a new design, since the scheme's own random choices are a sample too.
        """
        scheme = SCHEMES[self.name]
        channels = scheme.sees(channels)
        streams = self.settings.streams
        if streams is None:  # The authors may have used every stream.
            streams = channels.sizes.most_streams(transmission)
        settings = replace(self.settings, transmission=transmission, streams=streams)

        rates: Rates = {metric: [] for metric in METRICS}
        for repeat in range(repeats):
            repeat_seed = (*seed, _DESIGN_STREAM, repeat)
            result = scheme.design(channels, settings, repeat_seed)
            assert not isinstance(result, Ceiling)
            design = Design(result.W, result.theta)
            scores = score(channels, design, transmission, error_seed(repeat_seed), errors=2)
            for metric in METRICS:
                rates[metric].append(scores[metric][0])
        return rates
