"""Running a user's solver or channel generator, and noticing what it depends on.

Start with `user_solver`, which is all that a caller needs to make a call. The function itself runs
in a child process, `solver_host`, where a `watcher` notes the files that it opens.
"""
