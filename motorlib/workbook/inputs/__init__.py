"""Everything that people type: parameters, parameter files, and numbers with their units."""
