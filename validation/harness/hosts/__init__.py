"""Hosts: child processes that run code which may crash or hang, so that their caller survives.

A user's solver runs in one, and so does each of our checks. `host_process` is the caller's end of
the connection, and `host` is the end inside the child.
"""
