"""The finite-rate theory: the cargo is averaged out, and the motors are a Markov chain that is solved as it is."""
