"""What is being modelled: laws, motors, teams, and the equilibrium of the fast variables."""
