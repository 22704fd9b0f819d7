"""What a study asks for, read from a file or a dict and checked before any work starts.

`study_file.make_study` builds a `Study`, which is defined in `study`. Most other modules here each
read one part of a study file for it.
"""
