"""Reading variables from each kind of file, whatever they mean."""
