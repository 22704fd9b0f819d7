"""Hosts: processes that run code which may crash or hang, so that their caller survives."""
