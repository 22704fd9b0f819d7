"""Judging rates that others have published. The audit and the study both rest on this."""
