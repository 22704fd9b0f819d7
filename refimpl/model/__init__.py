"""The system model: the channels, the rates, and the problem P1 with its feasible set.

The manuscript's symbols are used throughout. There are L APs with Mb antennas, K users with Mu
antennas and d streams, and R IRSs with N elements.

    D      (L, K, Mb, Mu)   the links between APs and users
    G      (R, K, N, Mu)    the links between IRSs and users
    S      (L, R, N, Mb)    the links between APs and IRSs
    W      (L, K, Mb, d)    the precoders
    theta  (R, N)           the reflection coefficients
    F      (K, Mu, L·Mb)    the effective channels of eq. (4), from all AP antennas to each user

Begin with `channels.py`, `rates.py` and `problem.py`.
"""
