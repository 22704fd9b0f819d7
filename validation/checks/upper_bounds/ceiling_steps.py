"""The ceiling's proof, one inequality at a time, on designs that are random or optimised."""

import itertools
from functools import partial

import numpy as np
from scipy.linalg import block_diag

from refimpl import Channels, Design, solve
from refimpl.arrays import ComplexArray
from refimpl.convex.ceiling import Proof, scaled_network
from validation.cases import by_loops
from validation.cases import tolerances as tol
from validation.cases.finite_differences import STEP
from validation.cases.networks import Case, Setting, modulus_of
from validation.checks.framework.check import Check
from validation.checks.framework.evidence import Evidence
from validation.checks.framework.subject import Subject
from validation.checks.upper_bounds.restated_proof import (
    discount_payment,
    discount_root,
    envelope,
    has_tangent,
    noise_excess,
    proof_of,
    rows_of,
    scaled_channel,
    user_sets,
    water_filling_bound,
    water_filling_gain,
)

RANDOM_DESIGNS = 3
SEARCH_STEPS = 5  # A search for the parameters that is cut short must still give a true bound.

_NOISE_ABOVE = "step 1's noise above the true one"


def _transmit_covariances(case: Case, W: ComplexArray, B: ComplexArray) -> list[ComplexArray]:
    """Return each user's transmit covariance Q_k, scaled together so that tr(BQ) = 1."""
    scaled_W = W / np.sqrt(case.channels.p_max)[:, None, None, None]
    covariances = []
    for W_k in scaled_W.swapaxes(0, 1):
        X_k = np.vstack(W_k) if case.transmission == "coherent" else block_diag(*W_k)
        covariances.append(X_k @ X_k.conj().T)
    spent = np.trace(B @ sum(covariances)).real
    return [Q_k / spent for Q_k in covariances]


def _bounds_from_covariances(
    case: Case, proof: Proof, B: ComplexArray, N: ComplexArray, design: Design
) -> dict[str, float]:
    """Return the steps that still depend on the precoders, by name, in nats."""
    channels = case.channels
    F = scaled_channel(channels, design.theta)
    Q = _transmit_covariances(case, design.W, B)

    def information(users: list[int], sent: ComplexArray) -> float:
        """Return what these users learn together of a signal with this covariance, in noise N."""
        rows = rows_of(users, channels.Mu)
        noise = N[np.ix_(rows, rows)]
        received = noise + F[rows] @ sent @ F[rows].conj().T
        return np.linalg.slogdet(received).logabsdet - np.linalg.slogdet(noise).logabsdet

    all_signals = np.sum(Q, axis=0)
    one_limit = 0.0
    for k, weight in enumerate(channels.weights):
        interference = all_signals - Q[k]
        one_limit += weight * (information([k], all_signals) - information([k], interference))

    joint_reception = 0.0
    for users, weight in user_sets(channels, proof):
        their_signals = np.sum([Q[k] for k in users], axis=0)
        joint_reception += weight * information(users, their_signals)

    return {
        "step 1, one limit and white noise": one_limit,
        "step 2, joint reception": joint_reception,
    }


def _bounds_from_phases(
    case: Case, proof: Proof, B: ComplexArray, N: ComplexArray, theta: ComplexArray
) -> dict[str, float]:
    """Return the steps that hold for all precoders at these phases, by name, in nats."""
    channels = case.channels
    bound_at = partial(water_filling_bound, channels, proof, N)
    whitened_F = scaled_channel(channels, theta) @ np.linalg.inv(np.linalg.cholesky(B)).conj().T
    root = discount_root(channels, proof)
    payment = discount_payment(channels, proof)

    undiscounted_gamma = whitened_F @ whitened_F.conj().T
    gamma = whitened_F @ root @ root.conj().T @ whitened_F.conj().T
    bounds = {
        "step 2, water-filling": bound_at(undiscounted_gamma, water_filling_gain),
        "step 2b, the discount": bound_at(gamma, water_filling_gain) + payment,
    }
    if has_tangent(case, proof):
        bounds["step 3, the envelope"] = bound_at(gamma, envelope) + payment

        # The tangent at Γ₀, with its slope towards Γ from a central difference.
        towards_gamma = gamma - proof.gamma
        ahead = bound_at(proof.gamma + STEP * towards_gamma, envelope)
        behind = bound_at(proof.gamma - STEP * towards_gamma, envelope)
        tangent = bound_at(proof.gamma, envelope) + (ahead - behind) / (2 * STEP)
        bounds["step 3, the tangent"] = tangent + payment
    return bounds


def _full_power_precoders(channels: Channels, rng: np.random.Generator) -> ComplexArray:
    """Draw Gaussian precoders with which every AP meets its power limit."""
    W = by_loops.gaussian(rng, channels.L, channels.K, channels.Mb, channels.Mu)
    return W * np.sqrt(channels.p_max / by_loops.powers(W))[:, None, None, None]


def _random_design(case: Case, full_power_W: ComplexArray) -> Design:
    """Return these precoders with about half of the APs turned down, and random phases."""
    channels, rng = case.channels, case.rng
    power_shares = np.minimum(rng.uniform(0, 2, channels.L), 1)
    W = full_power_W * np.sqrt(power_shares)[:, None, None, None]

    shape = (channels.R, channels.N)
    moduli = rng.random(shape) if modulus_of(case) == "free" else 1
    theta = channels.alpha * moduli * np.exp(2j * np.pi * rng.random(shape))
    return Design(W, theta)


def _optimised_design(case: Case) -> Design:
    """Return a design after a few iterations, with as many streams as the network allows."""
    result = solve(
        case.channels,
        "accelerated",
        case.transmission,
        streams=case.channels.sizes.most_streams(case.transmission),
        modulus=modulus_of(case),
        max_iter=3,
    )
    return Design(result.W, result.theta)


def follow_steps(case: Case, subject: Subject, evidence: Evidence) -> None:
    """Follow designs for one network up the proof, from their rates to the ceiling."""
    channels, transmission = case.channels, case.transmission
    modulus = modulus_of(case)
    ceiling = subject.ceiling(channels, transmission, modulus=modulus, max_iter=SEARCH_STEPS)
    proof = proof_of(ceiling)
    network = scaled_network(channels, transmission, modulus)

    designs = [_optimised_design(case)]
    for _ in range(RANDOM_DESIGNS):
        full_power_W = _full_power_precoders(channels, case.rng)
        designs.append(_random_design(case, full_power_W))

    # Step 1 holds at any prices b, and has least room where the one AP with a price sends alone.
    for one_ap in np.eye(channels.L):
        B, N = subject.one_limit(network, proof._replace(b=one_ap))
        sending_alone = Design(full_power_W * one_ap[:, None, None, None], designs[-1].theta)
        excess = noise_excess(case, B, N, sending_alone)
        evidence.measure(_NOISE_ABOVE, excess, tol.ROUNDING, f"{case.name}, one AP")

    B, N = subject.one_limit(network, proof)
    for design in designs:
        evidence.measure(_NOISE_ABOVE, noise_excess(case, B, N, design), tol.ROUNDING, case.name)
        nats = {
            "the rate": np.log(2) * by_loops.rate(channels, *design, transmission),
            **_bounds_from_covariances(case, proof, B, N, design),
            **_bounds_from_phases(case, proof, B, N, design.theta),
            "step 4, the ceiling": np.log(2) * ceiling.rate,
        }
        for previous_step, step in itertools.pairwise(nats):
            fall = nats[previous_step] / nats[step] - 1
            evidence.measure(f"fall at {step}", fall, tol.FINITE_DIFFERENCE, case.name)


def check_steps(setting: Setting, subject: Subject, evidence: Evidence) -> None:
    """Check that each step of the proof gives at least as much as the one before.

    The ceiling usually lies well above every design, so the slack of one step could hide a mistake
    in another. Here each inequality must hold by itself.
    """
    for case in (*setting.small_cases("ceiling steps"), *setting.wider_cases("ceiling steps", 1)):
        follow_steps(case, subject, evidence)


STEPS = Check(
    id="ceiling-steps",
    title="Each inequality behind the ceiling",
    question=(
        "We compute a proved upper bound on every design (the ceiling). On feasible designs, is "
        "each step of the derivation at least the one before?"
    ),
    formula='I + E_k succ.eq "tr"(B Q) N_k',
    method=(
        "The designs are random and optimised, with CSI error and weights. Each step is restated "
        "in separate code, with the parameters of a search that was cut short. The first is also "
        "tried with each AP sending alone, and the whole price on its power."
    ),
    run=check_steps,
    catches=("α² for α in the ceiling", "ceiling takes every AP at full power"),
)
