"""Turning results into a report, as HTML, as PDF and on the terminal.

A report is a list of blocks, such as headings, tables and figures. `blocks` defines them, and
`document` builds them. `results` defines what results.json holds, `pages` arranges that into
blocks, and `publish` renders them and writes the output folder.
"""
