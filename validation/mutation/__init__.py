"""Mutation testing, with the report's checks as the only judge. It is for developers.

A mutant is the source with one line edited. It counts if it raises nothing, ends, and moves one of
the results in outcomes.py. The checks should then notice it.

- edits.py makes the edits.
- trial.py runs in the process that holds one mutant.
- judge.py starts those processes, and gives each edit its outcome.
- command.py samples the edits, keeps the log, and prints the score.
"""
