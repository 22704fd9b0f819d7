"""The sections of an audit's report.

They turn what was measured into text, tables and figures. With many draws of the channels, a rate
is the mean over them, and a violation is the worst.
"""
