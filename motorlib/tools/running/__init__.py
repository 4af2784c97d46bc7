"""Executing notebooks in kernels, for the book, a sweep or a fit's report."""
