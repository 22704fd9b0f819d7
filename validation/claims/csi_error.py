"""Claims about the expectation over the CSI errors."""

import numpy as np

from refimpl import Channels, Design, Scenario, solve
from refimpl.arrays import ComplexArray, RealArray, complex_normal, energy, trace
from refimpl.model.factored import cascade
from refimpl.model.stacking import network_precoders
from refimpl.model.uncertainty import error_terms
from validation.cases import tolerances as tol
from validation.cases.drawn_errors import ERROR_COVARIANCE, drawn_covariances
from validation.cases.networks import EARLY, Case, Setting, make_case, named_rng
from validation.claims.claim import DerivationClaim
from validation.claims.instances import KAPPAS, instances
from validation.claims.rules import Finding, exact
from validation.harness.moments import Moments
from validation.harness.statistics import estimate
from validation.report import document as doc
from validation.report.blocks import Block

SAMPLES = 4000  # drawn errors on each network
CORRELATION = 0.9  # between neighbouring elements
OPTIMISING_ITERATIONS = 50  # of RJD, before the phases are turned


def _small_cases(setting: Setting, purpose: str) -> list[Case]:
    """Draw small networks with two IRSs, whose variances follow the rule below eq. (3)."""
    scenario = Scenario(L=2, R=2, K=2, Mb=2, N=4, irs_x=(90, 130), kappa2=0.01)
    cases = []
    for index in range(setting.profile.instances):
        rng = named_rng(setting.seed, purpose, index)
        cases.append(make_case(f"draw {index + 1}", scenario.draw(rng), "noncoherent", rng))
    return cases


def _with_mean_variances(channels: Channels) -> Channels:
    """Give all IRSs the mean of their variances, since eq. (13) has room for only one."""
    var_G = channels.var_G  # (R, K)
    var_S = channels.var_S  # (L, R)
    return channels.replace(
        var_G=np.broadcast_to(var_G.mean(axis=0), var_G.shape),
        var_S=np.broadcast_to(var_S.mean(axis=1, keepdims=True), var_S.shape),
    )


def _largest_z_score(sampled_traces: Moments, channels: Channels, design: Design) -> float:
    """Return the largest distance of a term's trace from its sample mean, in standard errors."""
    expected_traces = trace(error_terms(channels, design, "noncoherent"))
    return sampled_traces.z_scores(expected_traces).max()


def expectation_formula(setting: Setting) -> Finding:
    """Compare samples with eq. (13): as printed, and with each IRS's own variances."""
    as_printed = []
    corrected = []
    for case in _small_cases(setting, "expectation-formula"):
        design = case.after(EARLY)
        sampled_traces = Moments()
        for batch in drawn_covariances(case, design, SAMPLES):
            sampled_traces.add(trace(batch[:, :4]))  # terms (a) to (d)

        with_one_variance = _with_mean_variances(case.channels)
        as_printed.append(_largest_z_score(sampled_traces, with_one_variance, design))
        corrected.append(_largest_z_score(sampled_traces, case.channels, design))

    return Finding(
        stated=[exact("z-score, with the IRSs' mean variances", as_printed, tol.Z_LIMIT)],
        corrected=[exact("z-score, with a sum over the IRSs", corrected, tol.Z_LIMIT)],
    )


EXPECTATION_FORMULA = DerivationClaim(
    id="expectation-formula",
    place="Proposition 2",
    paraphrase="Eq. (13) gives the expectation over the CSI errors.",
    formula=(
        'E_k = sum_l (delta^2_(D l k) p_l I + alpha^2 delta^2_(G k) "tr"(S_l Q_l S_l^H) I + '
        "alpha^2 delta^2_(S l) p_l G_k^H G_k + R N alpha^2 delta^2_(S l) delta^2_(G k) p_l I)"
    ),
    gist="eq. (13) gives the expectation over the CSI errors",
    rule=(
        "Eq. (3) gives each IRS its own variances, but eq. (13) has one for all; it is given their "
        "mean. Each term's trace at each user must be within six standard errors of its sample "
        "mean, on a small scenario with two IRSs."
    ),
    experiment=expectation_formula,
    needs=("CSI error", "reflection"),
    cause="variances",
    in_brief=(
        "Eq. (13) is right if all IRSs have the same error variances, and otherwise needs a "
        "sum over them."
    ),
    repair=(
        "Eq. (13) needs the IRSs to share their variances. Sum its terms (b) to (d) over the IRSs, "
        "each with its own."
    ),
    corrected_formula=ERROR_COVARIANCE,
)


def _error_power(case: Case, design: Design, correlation: float) -> Moments:
    """Sample the power that errors in G and S cause, when they are correlated along each IRS."""
    channels = case.channels
    elements = np.arange(channels.N)
    distances = np.abs(np.subtract.outer(elements, elements))
    mixing = np.linalg.cholesky(correlation**distances)

    def drawn_errors(estimates: ComplexArray, variances: RealArray) -> ComplexArray:
        white = complex_normal(case.rng, (SAMPLES // 2, *estimates.shape))
        return np.sqrt(variances)[..., None, None] * (mixing @ white)

    true_G = channels.G + drawn_errors(channels.G, channels.var_G)
    true_S = channels.S + drawn_errors(channels.S, channels.var_S)
    true = cascade(true_G, design.theta, true_S)
    estimated = cascade(channels.G, design.theta, channels.S)

    all_streams = np.hstack(list(network_precoders(design.W, case.transmission)))
    power = Moments()
    power.add(energy((true - estimated) @ all_streams, (1, 2, 3)))
    return power


def _z_score_of_turning(case: Case, design: Design, correlation: float) -> float:
    """Return how far turning every other phase by 180° changes the error's power.

    The change is in standard errors.
    """
    signs = (-1) ** np.arange(case.channels.N)
    before = _error_power(case, design, correlation)
    after = _error_power(case, Design(design.W, design.theta * signs), correlation)
    return float(abs(before.mean - after.mean) / np.hypot(before.error, after.error))


def _optimised_phases(setting: Setting, kappa2: float) -> ComplexArray:
    """Return RJD's θ at an error level, with a row for each instance."""
    cases = instances(setting, "phase-shift", kappa2=kappa2)
    return np.array([solve(case.channels, start=case.start).theta.ravel() for case in cases])


def _phase_change_figure(setting: Setting) -> Block:
    """Plot how far the CSI error moves the optimised phases."""
    with_perfect_csi = _optimised_phases(setting, 0.0)
    mean_changes = []
    for kappa2 in KAPPAS:
        turns = np.angle(_optimised_phases(setting, kappa2) * with_perfect_csi.conj())
        mean_changes.append(estimate(np.degrees(np.abs(turns)).mean(axis=1)))

    curve = doc.series("RJD, continuous", KAPPAS, mean_changes, key="rjd")
    panel = doc.panel("Normalised CSI error κ²", "Mean phase change (°)", [curve], xscale="log")
    caption = (
        "How far the optimised phases move from those for perfect CSI, against the CSI error, at "
        f"N = {setting.scenario.N} with noncoherent transmission and one start. They move by "
        f"{mean_changes[0].mean:.0f}° at κ² = {KAPPAS[0]:g}, and by {mean_changes[-1].mean:.0f}° "
        f"at κ² = {KAPPAS[-1]:g}; unrelated phases would differ by 90°. The error reaches them "
        "through Y and Ū, as the manuscript notes."
    )
    return doc.figure("phase-independence", caption, [panel])


def phase_independence(setting: Setting) -> Finding:
    """Sample the error's power at two settings of the phases; then see how far κ² moves them."""
    white = []
    correlated = []
    for case in _small_cases(setting, "phase-independence"):
        design = case.after(OPTIMISING_ITERATIONS)
        white.append(_z_score_of_turning(case, design, correlation=0.0))
        correlated.append(_z_score_of_turning(case, design, CORRELATION))

    stated = exact("z-score between two phase settings, white errors", white, tol.Z_LIMIT)
    remark = exact(f"the same, correlation {CORRELATION:g} along the IRS", correlated, tol.Z_LIMIT)
    return Finding([stated], context=[remark], blocks=[_phase_change_figure(setting)])


PHASE_INDEPENDENCE = DerivationClaim(
    id="phase-independence",
    place="the abstract and Section III-A",
    paraphrase="The expectation over the CSI errors does not depend on the phases.",
    gist="the expectation over the CSI errors does not depend on the phases",
    rule=(
        "Under the white errors of eq. (3), the sampled error power must not change, beyond six "
        "standard errors, when every other phase is turned by 180°. Correlated errors lie outside "
        "the manuscript's model, and are a remark."
    ),
    experiment=phase_independence,
    needs=("CSI error", "reflection"),
    cause="variances",
)
