"""The inner loops of the ascents, in NumPy. Most have a compiled twin in `refimpl.kernels`."""
