"""The channel generator against the geometry and the distributions that it should have."""

from dataclasses import asdict, dataclass, replace

import numpy as np

from refimpl import Channels, Scenario
from refimpl.arrays import RealArray
from validation.cases import tolerances as tol
from validation.cases.networks import Setting, named_rng
from validation.checks.framework.check import Check
from validation.checks.framework.evidence import Evidence
from validation.checks.framework.subject import Subject
from validation.checks.model.stated_scenarios import (
    LINKS,
    MANUSCRIPT,
    SCATTERED,
    UNEVEN,
    StatedScenario,
    scattered_parts,
)

MANY_DRAWS = 300
FEW_DRAWS = 60
CASCADED_KAPPA2 = 0.03
NEARLY_PURE_SIGHT = 1e12  # a Rician factor
AP_ROW_LENGTH = 200  # metres


@dataclass(frozen=True)
class _Example:
    """A scenario as refimpl holds it, and the same as it is stated a second time."""

    name: str
    scenario: Scenario
    stated: StatedScenario
    draws: int  # for the tests of distributions
    seed: int


def _check_cascaded_links(
    example: _Example, scenario: Scenario, factored: Channels, subject: Subject, evidence: Evidence
) -> None:
    """With one seed, cascaded channels must be the product of G and S, with errors to scale."""
    cascaded_scenario = scenario.replace(
        error_model="cascaded",
        kappa2=CASCADED_KAPPA2,
        kappa2_G=None,
        kappa2_S=None,
        error_links="DGS",
    )
    channels = subject.draw(cascaded_scenario, example.seed)

    product = np.einsum("lrnb,rknu->lrknbu", factored.S.conj(), factored.G)
    evidence.same("cascaded channels", channels.cascaded, product, example.name)

    power = (abs(product) ** 2).sum(axis=(3, 4, 5))
    if scenario.error_scale == "nmse":
        power /= product[0, 0, 0].size
    evidence.same(
        f"error variances, scale {scenario.error_scale}",
        channels.var_cascaded,
        CASCADED_KAPPA2 * power,
        example.name,
    )


def _check_limits_and_sizes(example: _Example, channels: Channels, evidence: Evidence) -> None:
    """What is not drawn must reach the channels unchanged."""
    stated = example.stated
    for field in ("p_max", "noise", "weights", "alpha"):
        actual = getattr(channels, field)
        expected = np.broadcast_to(getattr(stated, field), np.shape(actual))
        evidence.same("powers, weights and α", actual, expected, example.name)

    sizes = [stated.L, stated.R, stated.K, stated.Mb, stated.Mu, stated.N]
    evidence.same("sizes", channels.sizes[: len(sizes)], sizes, example.name)


def _check_error_variances(example: _Example, subject: Subject, evidence: Evidence) -> None:
    """Recompute the variances under both error scales, with errors on all links and on some.

    The scale "paper" multiplies κ² by a matrix's squared norm, and "nmse" by its mean square entry.
    """
    defaults = ("paper", "DGS")
    for scale, error_links in (defaults, ("nmse", "DGS"), ("paper", "G"), ("nmse", "DS")):
        scenario = example.scenario.replace(error_scale=scale, error_links=error_links)
        if (scale, error_links) == defaults:  # Leave them unsaid, so that a wrong default shows.
            channels = subject.draw(example.scenario, example.seed)
        else:
            channels = subject.draw(scenario, example.seed)

        for link in LINKS:
            matrices = getattr(channels, link)
            power = np.linalg.norm(matrices, axis=(2, 3)) ** 2
            if scale == "nmse":
                power /= matrices[0, 0].size
            kappa2 = example.stated.link_model(link).kappa2 if link in error_links else 0
            variances = getattr(channels, f"var_{link}")
            evidence.same(
                f"error variances, scale {scale}", variances, kappa2 * power, example.name
            )

        _check_cascaded_links(example, scenario, channels, subject, evidence)
    _check_limits_and_sizes(example, channels, evidence)


def _check_user_positions(example: _Example, positions: RealArray, evidence: Evidence) -> None:
    """The users must be uniform in their disc. `positions` has the shape (draws, K, 3)."""
    stated = example.stated
    heights = np.broadcast_to(stated.user_height, positions.shape[:2])
    evidence.same("users' height", positions[..., 2], heights, example.name)

    # Each user's place as a point z of the unit disc in the complex plane.
    centres = np.asarray(stated.chi) + 1j * np.asarray(stated.user_y)
    z = (positions[..., 0] + 1j * positions[..., 1] - centres).ravel() / stated.user_radius
    evidence.holds("users outside the disc", abs(z).max() <= 1, example.name)

    moments = np.column_stack([z, z**2, z**3, abs(z) ** 2, abs(z) ** 4])
    if_uniform = np.array([0, 0, 0, 1 / 2, 1 / 3])
    evidence.mean_is("users uniform in the disc", moments, if_uniform, example.name)


def _check_distributions(example: _Example, subject: Subject, evidence: Evidence) -> None:
    """Over many draws, test the moments of the users' positions and of the fading."""
    name, scenario, stated = example.name, example.scenario, example.stated
    seeds = [(example.seed, draw) for draw in range(example.draws)]
    layouts = [scenario.positions(seed) for seed in seeds]

    aps, irss, _ = layouts[0]
    evidence.same("positions of the APs", aps, stated.ap_positions, name)
    evidence.same("positions of the IRSs", irss, stated.irs_positions, name)
    user_positions = np.stack([users for _, _, users in layouts])
    _check_user_positions(example, user_positions, evidence)

    draws = [
        scattered_parts(stated, subject.draw(scenario, seed), users)
        for seed, users in zip(seeds, user_positions, strict=True)
    ]
    scattering = {link: np.concatenate([draw[link] for draw in draws]) for link in LINKS}
    for link, other_link in (("D", "G"), ("G", "D"), ("S", "D")):
        x = scattering[link]
        with_neighbour = x * np.roll(x, 1).conj()
        with_other_link = x * np.resize(scattering[other_link], len(x)).conj()
        moments = np.column_stack(
            [x, x**2, abs(x) ** 2, abs(x) ** 4, with_neighbour, with_other_link]
        )
        if_white_gaussian = np.array([0, 0, 1, 2, 0, 0])
        evidence.mean_is(f"fading of {link}", moments, if_white_gaussian, name)


def _check_lines_of_sight(example: _Example, subject: Subject, evidence: Evidence) -> None:
    """With a huge or infinite Rician factor, each link must be the stated plane wave."""
    stated = replace(
        example.stated,
        rician_D=NEARLY_PURE_SIGHT,
        rician_G=NEARLY_PURE_SIGHT,
        rician_S=NEARLY_PURE_SIGHT,
    )
    for factor in (NEARLY_PURE_SIGHT, np.inf):
        scenario = example.scenario.replace(rician_D=factor, rician_G=factor, rician_S=factor)
        channels = subject.draw(scenario, example.seed)
        _, _, users = scenario.positions(example.seed)
        scattering = scattered_parts(stated, channels, users)

        # Undo the scaling to unit power, which leaves the deviation relative to the plane wave.
        largest = max(abs(scattering[link]).max() for link in LINKS)
        deviation = largest / np.sqrt(NEARLY_PURE_SIGHT)
        evidence.measure(
            "line of sight against a plane wave", deviation, tol.PURE_SIGHT, example.name
        )


def _check_blocked_direct_link(example: _Example, subject: Subject, evidence: Evidence) -> None:
    """Blocking the direct link must leave it zero, and the IRSs' links as they were drawn."""
    blocked = subject.draw(example.scenario.replace(direct=False), example.seed)
    evidence.holds("a direct link where there should be none", not blocked.D.any(), example.name)

    unblocked = subject.draw(example.scenario, example.seed)
    evidence.same("IRS links without a direct one", blocked.G, unblocked.G, example.name)


def _check_clusters(seed: int, subject: Subject, evidence: Evidence) -> None:
    """No AP outside a user's cluster may be nearer than one inside it."""
    cluster_size = 2
    scenario = Scenario(N=1, cluster_size=cluster_size, user_radius=90)
    aps, _, users = scenario.positions(seed)
    serving = subject.draw(scenario, seed).serving
    for k, user in enumerate(users):
        distances = np.linalg.norm(aps - user, axis=1)
        inside = distances[serving[:, k]]
        outside = distances[~serving[:, k]]
        are_nearest = len(inside) == cluster_size and inside.max() <= outside.min()
        evidence.holds("clusters that are not the nearest APs", are_nearest, f"user {k + 1}")


def _check_default_spacing(evidence: Evidence) -> None:
    """Any number of APs must spread evenly from end to end, and the IRSs between the ends."""
    for count in range(1, 9):
        aps, irss, _ = Scenario(L=count, R=count).positions()
        if count == 1:
            ap_x = [AP_ROW_LENGTH / 2]
        else:
            ap_x = [AP_ROW_LENGTH * i / (count - 1) for i in range(count)]
        irs_x = [AP_ROW_LENGTH * (i + 1) / (count + 1) for i in range(count)]
        evidence.same("positions of the APs", aps[:, 0], ap_x, f"L = {count}")
        evidence.same("positions of the IRSs", irss[:, 0], irs_x, f"R = {count}")


def check_generator(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Compare drawn channels with a second statement of the scenario.

    The stated path loss and line of sight are taken out of each link. Only if the generator used
    the same ones is white Gaussian noise of unit power left. This is tried on the default scenario,
    and on two whose settings differ from it.
    """
    _check_clusters(setting.seed, subject, evidence)

    seed = int(named_rng(setting.seed, "generator").integers(2**31))
    uneven = Scenario(**asdict(UNEVEN))
    # user_x is another name for chi, and is tried here.
    scattered = Scenario(**asdict(SCATTERED)).replace(user_x=SCATTERED.chi)
    examples = (
        _Example("default", Scenario(), MANUSCRIPT, FEW_DRAWS, seed),
        _Example("uneven", uneven, UNEVEN, MANY_DRAWS, seed),
        _Example("scattered", scattered, SCATTERED, FEW_DRAWS, seed),
    )
    for example in examples:
        _check_error_variances(example, subject, evidence)
        _check_distributions(example, subject, evidence)
        _check_lines_of_sight(example, subject, evidence)
        _check_blocked_direct_link(example, subject, evidence)

    _check_default_spacing(evidence)


GENERATOR = Check(
    id="generator",
    title="The channel generator",
    question=(
        "Do drawn channels have the manuscript's geometry, path loss, fading and error variances?"
    ),
    formula='H = sqrt(C_0 d^(-p)) (sqrt(beta / (1 + beta)) H_"LoS" + sqrt(1 / (1 + beta)) H_"w")',
    method=(
        "The settings are stated a second time. Path loss and plane waves are recomputed from the "
        "positions and removed, and what is left must be white, circular and Gaussian. Both error "
        "scales are recomputed entry by entry."
    ),
    run=check_generator,
    catches=("wrong path-loss exponent",),
)
