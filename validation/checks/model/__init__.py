"""Checks of the channel model, of the rates, and of the intervals around their means.

Each file holds one check, apart from stated_scenarios.py, which serves channel_generator.py.
"""
