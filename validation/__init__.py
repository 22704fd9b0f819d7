"""The judge: checks, claims, studies and reports. Its commands are public; its modules are not."""
