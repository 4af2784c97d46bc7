"""What people type in a notebook: its parameters, and numbers with their units."""
