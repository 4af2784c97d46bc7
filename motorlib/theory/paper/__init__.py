"""The paper's slow-switching theory, in its order: averaging, homogenization, switching, renewal."""
