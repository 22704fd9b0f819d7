"""The manuscript's algorithm in NumPy, and the two things that it needs beyond the manuscript.

bcd           Algorithm 3, the loop
auxiliaries   its steps 1 and 2: Y and Ū
precoder      P3 and Algorithm 1
phases        P5 and Algorithm 2
printed       the same steps as the manuscript prints them
multipliers   ours: P3 for coherent APs and other power limits, which Algorithm 1 does not cover
start         ours: the first start, which the manuscript does not give
"""
