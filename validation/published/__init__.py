"""Judging rates that others have published. The audit and the study both rest on this.

A published mean is placed against our best solver, and against a proved upper bound on every
design, which is called the ceiling. Start reading at `ranges`.

    ranges           the verdict: reached, consistent, open or impossible
    interpretations  what the number may stand for, and the usual mistakes behind one
    metrics          the three rates that a paper may have plotted
    measures         what is measured on one draw of the channels
    meter            the mean of such a measure over many draws
    networks         the draws themselves, and a cheap score of each
    strata           which of the draws to solve
    sampling_error   how far an honest published mean can lie from ours
    settings_table   the report's list of the settings on which a verdict rests
"""
