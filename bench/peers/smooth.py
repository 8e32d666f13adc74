"""Time a peer to a maximum error on the four headline problems; prints JSON of the results by problem.

Each peer gets a high-order lattice whose spacing and length were tuned for it at an error of 1e-6, and
the loosest tolerance that reaches the error. For other errors the lattice is scaled by the stencil's
order and the decay of the solution. usage: echo '{"target": 1e-6}' | smooth.py sundials|scipy [SUNDIALS_PREFIX]
"""
import json, math, subprocess, sys, tempfile, time
from fractions import Fraction
from pathlib import Path

import numpy as np
import scipy.sparse as sp
from scipy.integrate import solve_ivp

from common import compiled, first_to_reach

TARGET = json.load(sys.stdin)["target"]
REPEATS = 5 if TARGET >= 1e-6 else 1
DECAY_LENGTHS = {"burgers": 0.1, "nls": 1.0, "fisher": 1.25, "kdv": 0.5}
PROBLEMS = {  # c, derivative, spacing, length, end time, exact solution, nonlinear term
    "burgers": (0.1, 2, 0.036, 4.2, 3.0, lambda x, t: 1 - np.tanh((x - t + 0.5) / 0.2), lambda q, qx: -q * qx),
    "nls": (0.5j, 2, 0.11, 20.0, 4.0, lambda x, t: np.exp(1j * (2 * x - 1.5 * t)) / np.cosh(x - 2 * t + 3), lambda q, qx: 1j * abs(q) ** 2 * q),
    "fisher": (1.0, 2, 0.9, 27.0, 5.0, lambda x, t: (1 + np.exp((x + 2) / 6**0.5 - 5 * t / 6)) ** -2.0, lambda q, qx: q * (1 - q)),
    "kdv": (-1.0, 3, 0.055, 16.0, 2.5, lambda x, t: 2 / np.cosh(x - 4 * t + 3) ** 2, lambda q, qx: -6 * q * qx),
}
SCIPY_SPACINGS = {"burgers": 0.032, "kdv": 0.052}  # its integrators need more room below the target
for _name, (_c, _d, _h, _length, *_rest) in PROBLEMS.items():
    _h = SCIPY_SPACINGS.get(_name, _h) if "scipy" in sys.argv else _h
    _order = 6 if _d == 3 else 7.5 if TARGET < 1e-6 else 8
    _longer = max(0, 1.2 * DECAY_LENGTHS[_name] * math.log(1e-6 / TARGET))
    PROBLEMS[_name] = (_c, _d, _h * (TARGET / 1e-6) ** (1 / _order), _length + _longer, *_rest)


def inverse(rows):
    n = len(rows)
    a = [[Fraction(v) for v in r] + [Fraction(i == j) for j in range(n)] for i, r in enumerate(rows)]
    for i in range(n):
        k = next(k for k in range(i, n) if a[k][i])
        a[i], a[k] = a[k], a[i]
        a[i] = [v / a[i][i] for v in a[i]]
        a = [r if j == i else [v - r[i] * w for v, w in zip(r, a[i])] for j, r in enumerate(a)]
    return np.array([r[n:] for r in a], object)


def weights(offsets, d):
    return (inverse([[o**k for k in range(len(offsets))] for o in offsets])[d] * math.factorial(d)).astype(float)


def derivative(d, n, h, known, nodes):
    """Nine-point derivative; ghosts from the `known` derivatives at 0 and the first `nodes` values."""
    size = len(known) + nodes
    rows = [[math.factorial(b) * (k == b) for k in range(size)] for b in known] + [[j**k for k in range(size)] for j in range(1, nodes + 1)]
    ghosts = (np.array([[j**k for k in range(size)] for j in range(-3, 1)], object) @ inverse(rows)).astype(float)
    full = np.zeros((n + 8, len(known) + n))
    full[:4, :size] = ghosts
    full[:4, : len(known)] *= [h**b for b in known]
    full[4 : 4 + n, len(known) :] = np.eye(n)
    w = weights(range(-4, 5), d) / h**d
    m = sum(wk * full[k : k + n] for k, wk in enumerate(w))
    return w, m[:, len(known) :], np.c_[m[:, : len(known)], np.zeros(n)]


def lattice(name):
    _, d, h, length, *_ = PROBLEMS[name]
    n = round(length / h)
    return n, derivative(d, n, h, [0, 2] if d == 2 else [0], 8), derivative(1, n, h, [0], 8), weights(range(9), 1) / h


def packed(name):
    n, (w, D, B), (w1, D1, B1), w0 = lattice(name)
    head = [list(PROBLEMS).index(name), n, PROBLEMS[name][2], PROBLEMS[name][4]]
    return np.concatenate([head, w, w1, w0, D[:4, :12].ravel(), D1[:4, :12].ravel(), B[:4, 0], B[:4, 1], B1[:4, 0]])


def sundials(name, folder, prefix):
    """The fastest method found for each problem: CVODE's BDF, or ARKODE's explicit or implicit-explicit Runge-Kutta."""
    binary, data = compiled("smooth", folder, prefix), folder / name
    packed(name).tofile(data)
    method = {"nls": "erk", "kdv": "imex"}.get(name, "bdf")
    run = lambda tol: [float(word) for word in subprocess.check_output([binary, data, str(tol), method], stderr=subprocess.DEVNULL).splitlines()[-1].split()]
    return first_to_reach(run, TARGET, REPEATS)


def scipy_best(name):
    c, _, h, _, end, exact, f = PROBLEMS[name]
    n, (_, D, B), (_, D1, B1), w0 = lattice(name)
    A, D1, x, slopes = sp.csr_matrix(c * D), sp.csr_matrix(D1), h * np.arange(1, n + 1), name in ("burgers", "kdv")
    near, slope = 1e-3 * np.arange(-2, 3), np.array([1, -8, 0, 8, -1]) / 12e-3

    def rhs(t, q):
        us = exact(0, t + near)
        u, qx, qx0 = us[2], None, None
        if slopes:
            qx, qx0 = D1 @ q + B1[:, 0] * u, w0[0] * u + w0[1:] @ q[:8]
        out = A @ q + f(q, qx)
        out[:4] += c * B[:4, 0] * u + B[:4, 1] * (slope @ us - f(u, qx0))
        return out

    method, options = {"nls": ("DOP853", {}), "kdv": ("Radau", {"jac_sparsity": A})}.get(name, ("LSODA", {"lband": 4, "uband": 7}))

    def run(tol):
        start = time.perf_counter()
        s = solve_ivp(rhs, (0, end), exact(x, 0.0), method, [end], rtol=tol, atol=tol, **options)
        return time.perf_counter() - start, abs(s.y[:, -1] - exact(x, end)).max()

    return first_to_reach(run, TARGET, REPEATS)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        peers = {"sundials": lambda p: sundials(p, Path(folder), (sys.argv + [None])[2]), "scipy": scipy_best}
        print(json.dumps({p: peers[sys.argv[1]](p) for p in PROBLEMS}))
