"""Papermill sweeps over trap force: plan the points, run them, and keep them in a folder."""
