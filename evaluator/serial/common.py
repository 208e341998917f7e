import numpy as np
from evaluator.packing import pack
from evaluator.performance import Estimate
from evaluator.serial.sweeps import *

def run(line, designs, ddx):
    P = pack(line); k = len(P.cycle)
    owner = np.repeat(np.arange(k), np.diff(P.first_mode))
    f, t = P.failure_rate * P.cycle[owner], 1 / P.repair_rate
    sync = line.model == "synchronous"
    sizes = designs
    if sync and not ddx:
        I = np.bincount(owner, f * t, k)
        t2 = np.maximum(t - 0.5 - I[owner] / 2, 0.05 * t)
        p = np.bincount(owner, f, k) + 1e-30; r = p / (I + 1e-30)
        f, t = f * t / t2, t2
        off = (p[1:] + p[:-1]) / (p[1:] + p[:-1] + r[1:] + r[:-1])
        sizes = designs - 2 + off
    own = np.column_stack([P.cycle] + [np.bincount(owner, f * t**n, k) + 1e-15 * 2.0**n for n in range(4)])
    kind = TWO_MODES if not ddx else SYNCHRONOUS if sync else CONTINUOUS if np.ptp(P.cycle) == 0 else ONE_MODE
    res, residual = run_sweeps(kind, own, sizes)
    E = res[:, 0].min(axis=1)
    lv = res[:, 1]
    if sync and not ddx:
        lv = 1 + lv / sizes * (designs - 2) + (res[:, 3] - res[:, 2]) * E[:, None]
    z = np.zeros((len(E), 1))
    return Estimate(E / P.unit, lv, np.hstack([z, res[:, 2]]), np.hstack([res[:, 3], z]), residual < 1e-6)
