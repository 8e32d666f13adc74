"""Time a peer on the three problems with thin layers; prints JSON of the results by problem.

Each has a fixed mesh, graded for it in advance, and centred differences on that mesh. The errors are taken at the
nodes, from references on standard input. usage: layers.py sundials|scipy [SUNDIALS_PREFIX]
"""
import json, subprocess, sys, tempfile, time
from pathlib import Path

import numpy as np
import scipy.sparse as sp
from scipy.integrate import cumulative_trapezoid, solve_ivp
from scipy.interpolate import CubicSpline

from common import compiled, first_to_reach

ENDS = {"sand": (40.0, 360.0), "reaction": (3.0, 0.25), "fronts": (1.0, 1.0)}  # the length and the end time
# The best that a random search found: the stencil's reach, the nodes, and the terms of `mesh_of`.
SET_UPS = json.loads(Path(__file__).with_name("layers.json").read_text())


def mesh_of(length, nodes, wall, depth, middle, width, sharpness, tilt, floor):
    """Nodes with a density that has a peak at the wall, a plateau with a tilt, and a floor."""
    s = np.linspace(0, 1, 100_001) ** 3
    plateau = np.exp(tilt * np.tanh((s - middle) / width)) / (1 + (((s - middle) / width) ** 2) ** sharpness)
    count = cumulative_trapezoid(wall / (s + depth) + plateau + floor, s, initial=0)
    return length * CubicSpline(count, s)(np.linspace(0, count[-1], nodes))


def derivatives(x, reach):
    """The rows of the first and the second derivative. They narrow toward the ends."""
    rows = np.zeros((2, len(x), 2 * reach + 1))
    for i in range(1, len(x) - 1):
        r, h = min(reach, i, len(x) - 1 - i), x[i + 1] - x[i]
        inverse = np.linalg.inv(np.vander((x[i - r : i + r + 1] - x[i]) / h, increasing=True))
        rows[:, i, reach - r : reach + r + 1] = inverse[1] / h, 2 * inverse[2] / h**2
    return rows


def fronts(x, t):
    powers = np.array([(0.5 - x - 4.95 * t) * 50, (0.5 - x - 0.75 * t) * 250, (0.375 - x) * 500])
    a, b, c = np.exp(powers - powers.max(axis=0))
    return (0.1 * a + 0.5 * b + c) / (a + b + c)


def start_of(name, x):
    if name == "reaction":
        return np.c_[np.where(x > 0, 0.0, 2.0), np.ones_like(x)].ravel()
    return fronts(x, 0) if name == "fronts" else np.where(x > 0, -61.5, -20.7)


def sundials(name, x, reach, folder, prefix, repeats=3):
    binary, data = compiled("layers", folder, prefix, f"-DREACH={reach}"), Path(folder) / name
    np.concatenate([[list(ENDS).index(name), len(x), ENDS[name][1]], x, derivatives(x, reach).ravel(), start_of(name, x)]).tofile(data)

    def run(tolerance):
        seconds, *values = map(float, subprocess.check_output([binary, data, str(tolerance), str(repeats)], stderr=subprocess.DEVNULL).splitlines()[-1].split())
        return seconds, np.array(values or start_of(name, x))

    return run


def scipy_best(name, x, reach):
    offsets, fields = range(-reach, reach + 1), 2 if name == "reaction" else 1
    D1, D2 = (sp.diags([rows[max(0, -k) : len(x) - max(0, k), reach + k] for k in offsets], offsets, format="csr") for rows in derivatives(x, reach))
    if name == "reaction":
        D2 = sp.kron(D2, sp.diags([1, 0.5]), format="csr")

    def rhs(t, q):
        if name == "fronts":
            q = q.copy()
            q[[0, -1]] = fronts(x[[0, -1]], t)
            return 1e-3 * (D2 @ q) - q * (D1 @ q)
        if name == "reaction":
            q = q.copy()
            q[1] = q[3]
            out = D2 @ q
            out[2:-2] -= np.repeat(1e6 * q[2:-2:2] * q[3:-2:2], 2)
            return out
        s, slope = -q, D1 @ q
        a, b = s**3.96, s**4.74
        capacity, K = 1.611e6 * 0.212 * 3.96 * a / (s * (1.611e6 + a) ** 2), 0.00944 * 1.175e6 / (1.175e6 + b)
        return K * (D2 @ q + 4.74 * b / (s * (1.175e6 + b)) * slope * (slope - 1)) / capacity

    def run(tolerance):
        started, end, band = time.perf_counter(), ENDS[name][1], reach * fields
        s = solve_ivp(rhs, (0, end), start_of(name, x), "LSODA", [end], rtol=tolerance, atol=tolerance, lband=band, uband=band)
        return time.perf_counter() - started, s.y[:, -1] if s.success else start_of(name, x)

    return run


def error_of(values, x, reference):
    """At the nodes inside the window, relative to the size of each field."""
    inside = (x > 0) & (x < reference["x"][-1])
    fields = zip(values.reshape(len(x), -1).T, reference["values"], reference["scales"])
    return max(abs(own[inside] - CubicSpline(reference["x"], exact)(x[inside])).max() / scale for own, exact, scale in fields)


def timed(peer, name, reference, folder, prefix, more=1):
    """The mesh leaves no error to spare, so an integrator that errs another way may need `more` nodes."""
    reach, nodes, *terms = SET_UPS[name]
    x = mesh_of(ENDS[name][0], round(more * nodes), *terms)
    solver = sundials(name, x, reach, folder, prefix) if peer == "sundials" else scipy_best(name, x, reach)

    def run(tolerance):
        seconds, values = solver(tolerance)
        return seconds, error_of(values, x, reference)

    found = first_to_reach(run, reference["target"], 5)
    return found or (timed(peer, name, reference, folder, prefix, 1.1 * more) if more < 2 else None)


if __name__ == "__main__":
    peer, prefix = (sys.argv + [None])[1:3]
    with tempfile.TemporaryDirectory() as folder:
        print(json.dumps({name: timed(peer, name, reference, folder, prefix) for name, reference in json.load(sys.stdin).items()}))
