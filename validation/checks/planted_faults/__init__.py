"""The check on the checks: known mistakes are planted, and the checks must catch them."""
