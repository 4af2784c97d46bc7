"""The unreduced switching SDEs: the compiled kernel, its driver, and estimators."""
