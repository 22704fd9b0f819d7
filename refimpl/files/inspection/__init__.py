"""Listing what a file holds, and drafting a layout for it: the work of the command `inspect`.

A role is the name of a layout's table, such as "direct" or "W". The steps are:

| Module | Does |
|---|---|
| `inventory` | Describes each variable |
| `data_sets` | Keeps one data set, if the file has several |
| `evidence` | Says what an array's name or values show about its role |
| `candidates` | Lists the ways in which one array's axes could fill one role |
| `interpretations` | Combines those into whole networks and designs, and keeps the best |
| `findings` | Says what the best interpretations settle, and what they leave open |
| `draft`, `draft_tables` | Write that down as a layout file, with a ? for all that is open |
"""
