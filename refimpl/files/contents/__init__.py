"""Reading and checking what a file holds besides its links, such as powers and CSI errors."""
