"""What a study asks for, read from a file or a dict and checked before any work starts."""
