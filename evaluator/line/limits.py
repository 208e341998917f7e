"""The largest line that is accepted; docs/limits.md lists these beside the limits on files and sweeps."""

MAX_MACHINES = 1_000
MAX_BUFFERS = 2_000
MAX_FAILURE_MODES = 100
MAX_CAPACITY = 10_000_000
MAX_SIZES = 10_000
MAX_BATCH = 10_000
MAX_COUNT = 100
MAX_CV = 20
