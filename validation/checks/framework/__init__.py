"""What every check is made of.

- check.py: the declaration of a check.
- subject.py: the code under test, in parts that a planted fault can replace.
- evidence.py: what a check records as it runs.
- running.py: running one check, and turning its evidence into a result.
"""
