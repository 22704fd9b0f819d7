"""The channel generator against the geometry and the distributions that it should have."""

from typing import Any

import numpy as np

from refimpl import Scenario
from validation.cases import tolerances as tol
from validation.cases.networks import Setting, stream
from validation.checks.framework.check import Check
from validation.checks.framework.evidence import Evidence
from validation.checks.framework.subject import Subject

DRAWS = 300
# Section IV of the manuscript and our assumed layout, stated a second time.
MANUSCRIPT: dict[str, Any] = {
    **{"L": 6, "R": 3, "K": 4, "Mb": 4, "Mu": 2, "N": 20, "row_length": 10, "spacing": 0.5},
    **{"ap_x": [0, 40, 80, 120, 160, 200], "ap_y": 0, "ap_height": 3},
    **{"irs_x": [50, 100, 150], "irs_y": 110, "irs_height": 6},
    **{"chi": 100, "user_y": 100, "user_radius": 10, "user_height": 1.5},
    **{"reference_gain_db": -30, "exponent_direct": 3.75, "exponent_G": 2.2, "exponent_S": 2.2},
    **{"rician_G": 3, "rician_S": 3, "kappa2_D": 0.001, "kappa2_G": 0.001, "kappa2_S": 0.001},
    **{"reference_gain_db_D": None, "reference_gain_db_G": None, "reference_gain_db_S": None},
    **{"rician_D": 0},
    **{"p_max": 0.1, "noise": 10 ** (-90 / 10) / 1000, "weights": 1, "alpha": 1},
}
UNEVEN: dict[str, Any] = MANUSCRIPT | {
    **{"L": 2, "R": 2, "K": 3, "Mb": 3, "Mu": 2, "N": 5, "row_length": 3, "spacing": 0.4},
    **{"ap_x": [5, 70], "ap_y": [20, -10], "ap_height": 9, "irs_x": [35, 62], "irs_y": [58, 66]},
    **{"irs_height": 17, "chi": 50, "user_y": 45, "user_radius": 8, "user_height": 2},
    **{"reference_gain_db": -25, "exponent_direct": 3.1, "exponent_G": 2.5, "exponent_S": 1.9},
    **{"rician_G": 0.7, "rician_S": 5, "kappa2_D": 0.02, "kappa2_G": 0.05, "kappa2_S": 0.11},
    **{"p_max": [0.3, 2], "noise": [1e-9, 2e-9, 5e-9], "weights": [1, 2, 0.5], "alpha": 0.7},
}
# Each node has its own place and height, and each link type its own gain and line of sight.
SCATTERED: dict[str, Any] = UNEVEN | {
    "ap_height": [9, 25],
    "irs_height": [17, 4],
    "chi": [50, 20, 85],
    "user_y": [45, 70, 30],
    "user_height": [2, 0, 11],
    "reference_gain_db_D": -41,
    "reference_gain_db_G": -19,
    "reference_gain_db_S": -33,
    "rician_D": 2.5,
}


def _nodes(given: dict[str, Any], kind: str) -> Any:
    return np.column_stack(
        np.broadcast_arrays(*(given[f"{kind}_{c}"] for c in ("x", "y", "height")))
    )


def _gain(given: dict[str, Any], start: Any, end: Any, link: str) -> float:
    """Return the amplitude gain of eq. (42)."""
    decibels = given[f"reference_gain_db_{link}"]
    if decibels is None:
        decibels = given["reference_gain_db"]
    exponent = given["exponent_direct" if link == "D" else f"exponent_{link}"]
    power = 10 ** (decibels / 10) / np.linalg.norm(end - start) ** exponent
    return float(np.sqrt(power))


def _direct_wave(given: dict[str, Any], ap: Any, user: Any) -> Any:
    """Return the phase of each path from an AP's antenna to a user's, shape (Mb, Mu)."""
    at_ap = given["spacing"] * np.outer(np.arange(given["Mb"]), [1, 0, 0])
    at_user = given["spacing"] * np.outer(np.arange(given["Mu"]), [1, 0, 0])
    extra = (at_user[None] - at_ap[:, None]) @ (user - ap) / np.linalg.norm(user - ap)
    return np.exp(-2j * np.pi * extra)


def _scattering(link: Any, sight: Any, factor: float) -> Any:
    """Return the scattered part of a link of unit gain, scaled to unit power."""
    return (link / sight - np.sqrt(factor / (1 + factor))) * np.sqrt(1 + factor)


def _plane_wave(given: dict[str, Any], surface: Any, end: Any, antennas: int) -> Any:
    """Return the phase of each element-antenna path, from its length in the far field."""
    rows, columns = np.divmod(np.arange(given["N"]), given["row_length"])
    elements = given["spacing"] * np.column_stack([columns, 0 * rows, rows])
    array = given["spacing"] * np.outer(np.arange(antennas), [1, 0, 0])
    extra = (array[None] - elements[:, None]) @ (end - surface) / np.linalg.norm(end - surface)
    return np.exp(-2j * np.pi * extra)


def _fading(given: dict[str, Any], ch: Any, users: Any) -> dict[str, Any]:
    """Return what is left of each link without its path loss and its line of sight."""
    aps, surfaces = _nodes(given, "ap"), _nodes(given, "irs")
    direct = []
    for l, k in np.ndindex(ch.D.shape[:2]):
        link = ch.D[l, k].conj() / _gain(given, aps[l], users[k], "D")
        direct.append(_scattering(link, _direct_wave(given, aps[l], users[k]), given["rician_D"]))
    left = {"D": np.ravel(direct)}
    for name, ends, links in (("G", users, ch.G.conj()), ("S", aps, ch.S.swapaxes(0, 1))):
        factor, parts = given[f"rician_{name}"], []
        for r, e in np.ndindex(links.shape[:2]):
            own = links[r, e] / _gain(given, surfaces[r], ends[e], name)
            sight = _plane_wave(given, surfaces[r], ends[e], links.shape[-1])
            parts.append(_scattering(own, sight, factor))
        left[name] = np.ravel(parts)
    return left


def _distributions(
    name: str,
    scenario: Scenario,
    given: dict[str, Any],
    seed: int,
    subject: Subject,
    evidence: Evidence,
) -> None:
    seeds = [(seed, draw) for draw in range(DRAWS if name == "uneven" else DRAWS // 5)]
    places = [scenario.positions(own) for own in seeds]
    evidence.same("positions of the APs", places[0][0], _nodes(given, "ap"), name)
    evidence.same("positions of the IRSs", places[0][1], _nodes(given, "irs"), name)
    users = np.stack([place[2] for place in places])  # (draws, K, 3)
    centres = np.asarray(given["chi"]) + 1j * np.asarray(given["user_y"])
    offset = (users[..., 0] + 1j * users[..., 1] - centres).ravel() / given["user_radius"]
    heights = np.broadcast_to(given["user_height"], users.shape[:2])
    evidence.same("users' height", users[..., 2], heights, name)
    evidence.holds("users outside the disc", abs(offset).max() <= 1, name)
    moments = np.column_stack([offset, offset**2, offset**3, abs(offset) ** 2, abs(offset) ** 4])
    evidence.mean_is("users uniform in the disc", moments, np.array([0, 0, 0, 1 / 2, 1 / 3]), name)
    drawn = [
        _fading(given, subject.draw(scenario, own), at[2])
        for own, at in zip(seeds, places, strict=True)
    ]
    for link in "DGS":
        x = np.concatenate([own[link] for own in drawn])
        other = np.resize(
            np.concatenate([own["G" if link == "D" else "D"] for own in drawn]), len(x)
        )
        moments = np.column_stack(
            [x, x**2, abs(x) ** 2, abs(x) ** 4, x * np.roll(x, 1).conj(), x * other.conj()]
        )
        evidence.mean_is(f"fading of {link}", moments, np.array([0, 0, 1, 2, 0, 0]), name)


def _variances(
    name: str,
    scenario: Scenario,
    given: dict[str, Any],
    seed: int,
    subject: Subject,
    evidence: Evidence,
) -> None:
    for scale, links in (("paper", "DGS"), ("nmse", "DGS"), ("paper", "G"), ("nmse", "DS")):
        changed = scenario.replace(error_scale=scale, error_links=links)
        ch = subject.draw(scenario if (scale, links) == ("paper", "DGS") else changed, seed)
        for link in "DGS":
            squared = np.linalg.norm(getattr(ch, link), axis=(2, 3)) ** 2
            squared /= getattr(ch, link)[0, 0].size if scale == "nmse" else 1
            expected = given[f"kappa2_{link}"] * squared * (link in links)
            evidence.same(
                f"error variances, scale {scale}", getattr(ch, f"var_{link}"), expected, name
            )
        common: dict[str, Any] = {
            "kappa2": 0.03,
            "kappa2_G": None,
            "kappa2_S": None,
            "error_links": "DGS",
        }
        product = subject.draw(changed.replace(error_model="cascaded", **common), seed)
        P = np.einsum("lrnb,rknu->lrknbu", ch.S.conj(), ch.G)
        squared = (abs(P) ** 2).sum(axis=(3, 4, 5)) / (P[0, 0, 0].size if scale == "nmse" else 1)
        evidence.same("cascaded channels", product.cascaded, P, name)
        evidence.same(f"error variances, scale {scale}", product.var_cascaded, 0.03 * squared, name)
    for limit in ("p_max", "noise", "weights", "alpha"):
        found = getattr(ch, limit)
        evidence.same(
            "powers, weights and α", found, np.broadcast_to(given[limit], np.shape(found)), name
        )
    evidence.same(
        "sizes", ch.sizes[:6], [given[size] for size in ("L", "R", "K", "Mb", "Mu", "N")], name
    )


def _lines_of_sight(
    name: str,
    scenario: Scenario,
    given: dict[str, Any],
    seed: int,
    subject: Subject,
    evidence: Evidence,
) -> None:
    """Take away the scattering, and then the direct link."""
    factors = ("rician_D", "rician_G", "rician_S")
    nearly_pure = given | dict.fromkeys(factors, 1e12)
    for factor in (1e12, np.inf):
        pure = scenario.replace(**dict.fromkeys(factors, factor))
        left = _fading(nearly_pure, subject.draw(pure, seed), pure.positions(seed)[2])
        off = max(abs(left[link]).max() for link in "DGS") / 1e6
        evidence.measure("line of sight against a plane wave", off, tol.PURE_SIGHT, name)
    blocked = subject.draw(scenario.replace(direct=False), seed)
    evidence.holds("a direct link where there should be none", not blocked.D.any(), name)
    evidence.same("IRS links without a direct one", blocked.G, subject.draw(scenario, seed).G, name)


def _nearest_aps(seed: int, subject: Subject, evidence: Evidence) -> None:
    """No AP outside a user's cluster may be nearer than one inside it."""
    scenario = Scenario(N=1, cluster_size=2, user_radius=90)
    aps, _, users = scenario.positions(seed)
    serving = subject.draw(scenario, seed).serving
    for k, user in enumerate(users):
        distances = np.linalg.norm(aps - user, axis=1)
        inside = distances[serving[:, k]]
        is_right = len(inside) == 2 and inside.max() <= distances[~serving[:, k]].min()
        evidence.holds("clusters that are not the nearest APs", is_right, f"user {k + 1}")


def generator(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Examine the default scenario, and two in which every setting differs."""
    _nearest_aps(setting.seed, subject, evidence)
    seed = int(stream(setting.seed, "generator").integers(2**31))
    scattered = Scenario(**SCATTERED).replace(user_x=SCATTERED["chi"])
    for name, scenario, given in (
        ("default", Scenario(), MANUSCRIPT),
        ("uneven", Scenario(**UNEVEN), UNEVEN),
        ("scattered", scattered, SCATTERED),
    ):
        _variances(name, scenario, given, seed, subject, evidence)
        _distributions(name, scenario, given, seed, subject, evidence)
        _lines_of_sight(name, scenario, given, seed, subject, evidence)
    for count in range(1, 9):
        aps, surfaces, _ = Scenario(L=count, R=count).positions()
        ends = [200 * i / (count - 1) for i in range(count)] if count > 1 else [100]
        between = [200 * (i + 1) / (count + 1) for i in range(count)]
        evidence.same("positions of the APs", aps[:, 0], ends, f"L = {count}")
        evidence.same("positions of the IRSs", surfaces[:, 0], between, f"R = {count}")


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
    run=generator,
    catches=("wrong path-loss exponent",),
)
