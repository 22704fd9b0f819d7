"""The compiled back end: the solvers' inner loops, written for Numba.

A *kernel* is a function that Numba compiles. Each computes what some NumPy code in `refimpl.rjd`,
`refimpl.ascent`, `refimpl.model` or `refimpl.convex` computes, and adds no steps of its own. Its
docstring names that *NumPy counterpart*, which is the place to read about the method.

Start with `problem`, through which the solvers reach the kernels, and with `network`, which lays
out the channels for them. The kernels use these symbols throughout:

    L, K, R, N   the numbers of APs, users, IRSs, and elements of an IRS
    Mb, Mu, d    the antennas of an AP and of a user, and the streams of a user
    groups, m    the groups of antennas that send the same symbols, and the antennas of a group
    X            the precoders, shape (groups, m, K·d)
    Q            each group's transmit covariance X X^H, shape (groups, m, m)
    u            the phases θ / α, shape (RN,)
    M            each user's w_k Y_k Ū_k Y_k^H, shape (K, Mu, Mu)

They spell out as loops much that NumPy would write on one line. Their loops, allocations and
inlining are chosen for both speed and compile time, so measure both after a change.
"""
