"""The check on the checks: known mistakes are planted, and the checks must catch them.

faults.py lists the mistakes. Each is a `Subject` with a wrong part, and those parts are in the
files wrong_*.py. fault_detection.py runs the checks on them.
"""
