from sharing import kernel_until_the_end, known_figures, warm_kernel  # noqa: F401
