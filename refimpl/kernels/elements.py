"""The best value of one IRS element while all the others stay fixed: the step of Algorithm 2."""

import numpy as np

from refimpl.kernels.jit import inlined_kernel

# Outside this range, a squared modulus is too near underflow or overflow to be divided out.
_LEAST_SAFE_SQUARE = 1e-290
_MOST_SAFE_SQUARE = 1e290


def phase_levels(bits: int | None) -> int:
    """Return the kernels' argument `levels`: the number of allowed phases, or 0 for any phase."""
    return 0 if bits is None else 2**bits


@inlined_kernel
def best_phase(mu: complex, levels: int) -> complex:
    """Return the allowed number of modulus 1 that is nearest to μ, eq. (40)."""
    if levels:
        spacing = 2 * np.pi / levels
        angle = spacing * np.rint(np.arctan2(mu.imag, mu.real) / spacing)
        return complex(np.cos(angle), np.sin(angle))

    squared_modulus = mu.real * mu.real + mu.imag * mu.imag
    if not _LEAST_SAFE_SQUARE < squared_modulus < _MOST_SAFE_SQUARE:
        angle = np.arctan2(mu.imag, mu.real)
        return complex(np.cos(angle), np.sin(angle))
    modulus = np.sqrt(squared_modulus)
    return complex(mu.real / modulus, mu.imag / modulus)


@inlined_kernel
def best_element(
    mu: complex, old: complex, curvature: float, has_free_modulus: bool, levels: int
) -> tuple[complex, float]:
    """Return the u that maximises 2 Re(conj(u) μ) − curvature |u|², and its gain over `old`.

    It lies in the unit disc if the modulus is free, and otherwise on the circle.
    NumPy counterparts: `rjd.phases.update_element` and `ascent.steps.disc_steps.update_in_disc`.
    """
    if has_free_modulus and max(curvature, abs(mu)) > 0:
        new = mu / max(curvature, abs(mu))
        cost = curvature * (abs(new) ** 2 - abs(old) ** 2)
        return new, 2 * ((new - old).conjugate() * mu).real - cost

    new = best_phase(mu, levels) if mu != 0 else old
    return new, 2 * ((new - old).conjugate() * mu).real
