"""Measured tables: a file's cells, its header, each column's numbers, and what the rows stand for."""
