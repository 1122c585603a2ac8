"""Compiled kernels against SymPy's own evaluation, for every function that a formula may hold."""

import ctypes

import numpy as np
import pytest
import sympy

from isocline.dynamics.equations import TIME, formula_equations, parameter
from isocline.dynamics.kernels import kernel

_POINTER = np.ctypeslib.ndpointer(float)
RATES = ctypes.CFUNCTYPE(None, ctypes.c_double, *[_POINTER] * 4)
FORMULAS = [
    "a*(1 - x/b - y^2/3) + t",
    "a/(1 + x*y)^b - 1/x^3 + y^7",
    "exp(-a*x) + log(x/b) + sqrt(y) + log(1 + y)",
    "tanh(a*x) + sin(b*y) - cos(x)",
    "min(a*x, y) - max(b, x*y)",
    "sqrt((a - x)^2) + 1e30/(1e30 + b)",
]


@pytest.mark.parametrize("formula", FORMULAS)
def test_rates_and_their_derivatives(formula):
    equations = formula_equations({"x": formula, "y": "b - y"}, ["a", "b"], "flow")
    (x, y), rate, (a, b) = equations.densities, equations.rates[0], map(parameter, range(2))
    carried = np.random.default_rng(0).normal(size=(2, 4))
    state, out = np.r_[np.log([0.7, 1.9]), carried.ravel()], np.zeros(12)
    RATES(kernel(equations, 2, curvature=True))(0.5, state, state, np.array([1.3, 0.4, 1]), out)

    def at(expression):
        smooth = expression.replace(sympy.DiracDelta, lambda *_: sympy.S.Zero)
        return float(smooth.subs({x: 0.7, y: 1.9, a: 1.3, b: 0.4, TIME: 0.5}))

    slopes = [at(x * rate.diff(x)), at(y * rate.diff(y))] @ carried
    slopes[:2] += at(rate.diff(a)), at(rate.diff(b))
    assert out[[0, 2, 3, 4, 5, 10]] == pytest.approx(
        [at(rate), *slopes, at(x**2 * rate.diff(x, 2))]
    )


def test_an_absent_species_has_no_rate_and_no_effect():
    equations = formula_equations({"x": "a - x^b - y", "y": "1 - log(y)"}, ["a", "b"], "flow")
    state, out = np.array([np.log(2), -np.inf]), np.ones(2)
    RATES(kernel(equations))(0.0, state, state, np.array([5.0, 2.0]), out)
    assert out == pytest.approx([1, 0])
