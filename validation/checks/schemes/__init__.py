"""The check on the schemes that studies compare: is each the design that its name says?

study_records.py is the check. rebuilds.py makes each scheme's design without the study's code,
and separate_baselines.py has the independent code for that.
"""
