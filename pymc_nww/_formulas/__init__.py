"""Pure functions, each written once, over NumPy or PyTensor."""
