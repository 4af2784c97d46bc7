"""Limits on a request, checked before any work starts. Each is far above real use."""

MAX_RUNS = 20_000_000
MAX_SEED = 2**63 - 1
MAX_THREADS = 1024
MAX_MOTOR_STEPS = 1e14  # days on one core
MAX_SAMPLES = 5_000_000
