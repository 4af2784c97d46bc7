"""The reductions of the model: averaging, homogenization, switching, renewal, and the finite-rate theory."""
