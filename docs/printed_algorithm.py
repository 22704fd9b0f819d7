"""Why Algorithm 3 fails as printed, in NumPy alone. Run: python docs/printed_algorithm.py

Users have one antenna and the channels are known exactly, so Y and U are scalars or vectors. Each
AP sends its own symbols, as in eq. (5). The printed eqs. (14) and (25) forget that, and add the
APs' amplitudes. The corrected steps keep the APs apart.
"""

import numpy as np

L, K, Mb, N = 4, 3, 2, 12  # APs, users, antennas at an AP, elements
NOISE = 0.1  # each AP's power limit is 1
rng = np.random.default_rng(0)


def gaussian(*shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


D, G, S = gaussian(L, K, Mb), 0.3 * gaussian(K, N), gaussian(L, N, Mb)


def channels(theta):
    """Return the rows H_lk^H of eq. (4), shape (L, K, Mb)."""
    return D.conj() + np.einsum("kn,n,lnb->lkb", G.conj(), theta, S)


def received(W, theta):
    """Return each AP's signal at its user, all that the user receives (15), and its SINR (16)."""
    parts = np.einsum("lkb,lib->lki", channels(theta), W)
    own, total = np.einsum("lkk->lk", parts), (abs(parts) ** 2).sum(axis=(0, 2)) + NOISE
    signal = (abs(own) ** 2).sum(axis=0)
    return own, total, signal / (total - signal)


def precoders(A, C):
    """Solve eq. (21) for one AP, with the bisection of Algorithm 1."""
    low, high = 0.0, np.linalg.norm(C)
    for _ in range(60):
        middle = (low + high) / 2
        exceeds = np.linalg.norm(np.linalg.solve(A + middle * np.eye(Mb), C.T)) > 1
        low, high = (middle, high) if exceeds else (low, middle)
    return np.linalg.solve(A + high * np.eye(Mb), C.T).T


def iterate(W, theta, printed):
    """Run one iteration. Even the printed one gets 1 + U in eq. (21), which is kinder to it."""
    own, total, U = received(W, theta)
    Y = (own.sum(axis=0, keepdims=True) if printed else own) / total  # eq. (14)
    YU, M, H = Y * (1 + U), (abs(Y) ** 2).sum(axis=0) * (1 + U), channels(theta)
    A, C = np.einsum("k,lka,lkb->lab", M, H.conj(), H), H.conj() * YU[..., None]  # eq. (18)
    W = np.array([precoders(A[l], C[l]) for l in range(L)])

    # Each stream, at the elements and over the direct links. Eq. (25b) merges the APs' streams.
    incident, direct = np.einsum("lnb,lib->lin", S, W), np.einsum("lkb,lib->lik", D.conj(), W)
    if printed:
        incident, direct = incident.sum(axis=0, keepdims=True), direct.sum(axis=0, keepdims=True)
    Z = np.einsum("k,kn,km,lin,lim->nm", M, G, G.conj(), incident.conj(), incident)  # eq. (30)
    omega = np.einsum("lk,kn,lkn->n", YU, G, incident.conj())  # eq. (31)
    omega -= np.einsum("k,kn,lik,lin->n", M, G, direct, incident.conj())
    theta = theta.copy()
    for n in np.tile(np.arange(N), 5):  # Algorithm 2, with eq. (40)
        theta[n] = np.exp(1j * np.angle(omega[n] - Z[n] @ theta + Z[n, n] * theta[n]))
    return W, theta


def rates(printed, iterations=30):
    """Return the sum rate in bit/s/Hz at each iteration, from matched filters at full power."""
    theta = np.ones(N, dtype=complex)
    W = channels(theta).conj()
    W /= np.linalg.norm(W, axis=(1, 2), keepdims=True)
    history = []
    for _ in range(iterations + 1):
        history.append(np.log2(1 + received(W, theta)[2]).sum())
        W, theta = iterate(W, theta, printed)
    return history


if __name__ == "__main__":
    print("iteration  printed  corrected")
    for iteration, pair in enumerate(zip(rates(True), rates(False), strict=True)):
        print(f"{iteration:9d} {pair[0]:8.3f} {pair[1]:10.3f}")
