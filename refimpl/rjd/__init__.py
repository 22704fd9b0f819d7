"""The manuscript's robust joint design (RJD) in NumPy, with its errors corrected.

bcd           Algorithm 3, the loop. Begin reading here.
auxiliaries   Its steps 1 and 2: Y and Ū, eqs. (14)-(16), and the objective f1, eq. (12)
precoder      Its step 3: P3 and Algorithm 1, eqs. (17)-(23), with the closed form of eq. (21)
phases        Its step 4: P5 and Algorithm 2, eqs. (24)-(40)
printed       The same steps as the manuscript prints them, errors included

Two modules hold what the algorithm needs and the manuscript does not give:

multipliers   P3 for coherent APs and other power limits, which Algorithm 1 does not cover
start         The design from which the first iteration starts

The manuscript mixes two signal models. One notation covers both here. X_k is user k's precoder over
all L·Mb antennas, and F_k = [H_1k^H … H_Lk^H] is that user's channel from them.

noncoherent   Each AP sends its own symbols. X_k is block-diagonal in the W_lk, with L·d streams.
coherent      All APs send the same symbols. X_k stacks the W_lk, with d streams.

A *group* is a set of antennas that send the same symbols: one AP, or all APs together. The weights
w_k of the users' rates are 1 in the manuscript. docs/departures.md lists every change.
"""
