"""Limits on a simulation, each far above real use. Samples and frames are counted as they come, the rest at first."""

MAX_RUNS = 20_000_000
MAX_SEED = 2**63 - 1
MAX_THREADS = 1024
MAX_MOTOR_STEPS = 1e14  # days on one core
MAX_SAMPLES = 5_000_000  # of one sample path
MAX_FRAMES = 10_000_000  # of all runs together
