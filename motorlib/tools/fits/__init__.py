"""`motorlib fit`, and what its notebook reports and saves."""
