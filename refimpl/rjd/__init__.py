"""The manuscript's algorithm, and nothing else.

bcd           Algorithm 3, the loop
auxiliaries   its steps 1 and 2: Y and Ū
precoder      P3 and Algorithm 1
multipliers   P3 for coherent APs, which Algorithm 1 does not cover
phases        P5 and Algorithm 2
printed       the same steps as the manuscript prints them
"""
