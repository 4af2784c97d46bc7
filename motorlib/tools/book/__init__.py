"""Copying the workbook out, and making its HTML pages."""
