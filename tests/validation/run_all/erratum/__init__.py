"""Every line of the erratum, tried on numbers. No formula here comes from refimpl.

- manuscript.py has small networks, the manuscript's definitions and its formulas as printed.
- corrected.py has the steps of the erratum's algorithm.
- quoting.py ties each test to the lines that it tries, and test_lines.py checks those ties.
"""
