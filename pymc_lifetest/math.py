"""The array namespace in which every formula is written.

Each function takes numbers, NumPy arrays or PyTensor tensors, and answers in kind, so one formula
serves maximum likelihood (NumPy) and the PyMC model (PyTensor). PyTensor is never imported here
unless a tensor arrives.

Where a function has branches, each branch receives only arguments that are safe for it. Otherwise
the branch not taken would put a NaN into PyTensor's gradient.
"""

import importlib
import sys
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any, TypeAlias

import numpy as np
from scipy import special

__all__ = [
    "clip",
    "exp",
    "expm1",
    "gammaln",
    "log",
    "log1mexp",
    "log1p",
    "log_cdf_to_log_cumulative_hazard",
    "log_cumulative_hazard_to_log_cdf",
    "log_exprel",
    "log_ndtr",
    "logaddexp",
    "maximum",
    "minimum",
    "sigmoid",
    "softplus",
    "sqrt",
    "where",
]

Array: TypeAlias = Any
"""A number, a NumPy array or a PyTensor tensor."""

LOG_2 = float(np.log(2.0))
LOG_SQRT_2PI = float(np.log(2.0 * np.pi) / 2)
LOG_ZERO = -1e300  # stands for minus infinity, which would put NaN into sums and gradients
_PLAIN = frozenset([np.ndarray, np.float64, float, int])
_NEGLIGIBLE = -40.0  # exp(-40) vanishes beside 1 in double precision


def is_tensor(*values: Array) -> bool:
    """Whether any of the values is a PyTensor variable."""
    variable = getattr(sys.modules.get("pytensor.graph.basic"), "Variable", None)
    if variable is not None:
        for value in values:
            if isinstance(value, variable):
                return True
    return False


def tensors() -> Any:
    """The module `pytensor.tensor`."""
    return importlib.import_module("pytensor.tensor")


_HELP = """`{name}`, as NumPy, SciPy or PyTensor has it, for numbers, arrays and tensors alike.

Parameters
----------
*args
    Its usual arguments.

Returns
-------
array
    The result, a tensor if any argument is one.

Examples
--------
>>> value = lt.math.{name}({example})
"""
_EXAMPLES = {"log1mexp": "-0.5", "maximum": "1.0, 2.0", "minimum": "1.0, 2.0", "where": "True, 1.0, 2.0"}


def _either(name: str, on_arrays: Callable[..., Array]) -> Callable[..., Array]:
    def function(*args: Array) -> Array:
        for arg in args:
            if type(arg) not in _PLAIN and is_tensor(arg):
                return getattr(tensors(), name)(*args)
        return on_arrays(*args)

    function.__name__ = function.__qualname__ = name
    function.__doc__ = _HELP.format(name=name, example=_EXAMPLES.get(name, "0.5"))
    return function


def _log1mexp(x: Array) -> Array:
    if np.size(x) < 400:
        return np.where(x > -LOG_2, np.log(-np.expm1(x)), np.log1p(-np.exp(np.minimum(x, -LOG_2))))
    # exp and log are three times as fast as expm1 and log1p. The second term restores what 1 - p rounds away.
    p = np.exp(x)
    q = 1 - p
    result, near = np.log(q) + ((1 - q) - p), x > -0.05
    result[near] = np.log(-np.expm1(x[near]))
    return result


def _softplus(x: Array) -> Array:
    if np.size(x) < 400:
        return np.logaddexp(0.0, x)
    return np.maximum(x, 0.0) + np.log1p(np.exp(-np.abs(x)))  # these are vectorized, and logaddexp is not


exp = _either("exp", np.exp)
expm1 = _either("expm1", np.expm1)
gammaln = _either("gammaln", special.gammaln)
log = _either("log", np.log)
log1mexp = _either("log1mexp", _log1mexp)
log1p = _either("log1p", np.log1p)
maximum = _either("maximum", np.maximum)
minimum = _either("minimum", np.minimum)
sigmoid = _either("sigmoid", special.expit)
softplus = _either("softplus", _softplus)
sqrt = _either("sqrt", np.sqrt)
where = _either("where", np.where)


def clip(x: Array, lower: Array, upper: Array) -> Array:
    """`x`, held between `lower` and `upper`.

    Parameters
    ----------
    x
        A number, an array or a tensor.
    lower
        The least value.
    upper
        The greatest.

    Returns
    -------
    array
        The result, of the same kind.

    Examples
    --------
    >>> value = lt.math.clip(3.0, 0.0, 1.0)
    """
    return minimum(maximum(x, lower), upper)


def logaddexp(a: Array, b: Array) -> Array:
    """log(exp(a) + exp(b)), without overflow.

    Parameters
    ----------
    a
        A number, an array or a tensor.
    b
        Another.

    Returns
    -------
    array
        The result, of the same kind.

    Examples
    --------
    >>> value = lt.math.logaddexp(1.0, 2.0)
    """
    if not is_tensor(a, b):
        return np.logaddexp(a, b)
    first = a > b
    larger = where(first, a, b)
    return larger + log1p(exp(where(first, b, a) - larger))


def logsumexp(terms: Sequence[Array]) -> Array:
    """The logarithm of the sum of the exponentials of a few arrays."""
    return reduce(logaddexp, terms)


def logsumexp_stacked(stack: Array) -> Array:
    """The logarithm of the sum of exponentials along the first axis."""
    top = maximum(stack.max(axis=0), -1e300)
    return top + log(exp(stack - top).sum(axis=0))


def joined(parts: Sequence[Array]) -> Array:
    """The arrays, one after another along the first axis."""
    return (tensors() if is_tensor(*parts) else np).concatenate(parts)


def polynomial(x: Array, coefficients: Sequence[float]) -> Array:
    """The polynomial with these coefficients, lowest power first."""
    return reduce(lambda total, coefficient: total * x + coefficient, reversed(coefficients))


def log_exprel(x: Array) -> Array:
    """log((exp(x) - 1) / x) for x >= 0, which is 0 at 0.

    Parameters
    ----------
    x
        A number, an array or a tensor.

    Returns
    -------
    array
        The result, of the same kind.

    Examples
    --------
    >>> value = lt.math.log_exprel(0.5)
    """
    small, large = minimum(x, 0.01), clip(x, 0.01, 1e300)
    series = small * polynomial(small, (1 / 2, 1 / 24, 0.0, -1 / 2880))
    return where(x < 0.01, series, large + log(-expm1(-large) / large))


def log_ndtr(z: Array) -> Array:
    """The logarithm of the standard normal distribution function.

    Parameters
    ----------
    z
        A number, an array or a tensor.

    Returns
    -------
    array
        The result, of the same kind.

    Examples
    --------
    >>> value = lt.math.log_ndtr(-2.0)
    """
    if not is_tensor(z):
        return special.log_ndtr(z)
    # erfc underflows beyond 37 standard deviations. From 30 on, the asymptotic series is exact.
    near, far = maximum(z, -30.0), minimum(z, -30.0)
    tail = tensors().erfc(where(near > 0, near, -near) * np.sqrt(0.5)) / 2
    body = where(near > 0, log1p(-tail), log(maximum(tail, 1e-300)))
    return where(z > -30.0, body, _far_log_mills(-far) - far**2 / 2 - LOG_SQRT_2PI)


def _far_log_mills(z: Array) -> Array:
    return log(polynomial(1 / z**2, (1.0, -1.0, 3.0, -15.0, 105.0, -945.0)) / z)


def log_mills(z: Array) -> Array:
    """The log of the standard normal survival function over its density, for z >= 0."""
    if not is_tensor(z):
        return np.log(special.erfcx(z * np.sqrt(0.5)) * np.sqrt(np.pi / 2))
    near = minimum(z, 30.0)
    body = log(tensors().erfc(near * np.sqrt(0.5)) / 2) + near**2 / 2 + LOG_SQRT_2PI
    return where(z < 30.0, body, _far_log_mills(maximum(z, 30.0)))


def log_hazards_from_tail(log_tail: Array, log_ratio: Array, late: Array) -> tuple[Array, Array]:
    """log h and log H, from the log of one tail (the upper where `late`) and of the density over that tail."""
    log_cum = where(late, log(-log_tail), log_cdf_to_log_cumulative_hazard(log_tail))
    return where(late, log_ratio, log_ratio + log_tail + exp(log_cum)), log_cum


def constant(x: Array) -> Array:
    """`x`, hidden from the gradient."""
    return importlib.import_module("pytensor.gradient").disconnected_grad(x) if is_tensor(x) else x


def with_last_axis(x: Array) -> Array:
    return (x if is_tensor(x) else np.asarray(x))[..., None]


def log_cumulative_hazard_to_log_cdf(log_h: Array) -> Array:
    """log F from log H, where F = 1 - exp(-H). Exact in both tails.

    Parameters
    ----------
    log_h
        log H.

    Returns
    -------
    array
        The result, of the same kind.

    Examples
    --------
    >>> value = lt.math.log_cumulative_hazard_to_log_cdf(-2.0)
    """
    return log1mexp(-exp(clip(log_h, _NEGLIGIBLE, 7.0))) + minimum(log_h - _NEGLIGIBLE, 0.0)


def log_cdf_to_log_cumulative_hazard(log_cdf: Array) -> Array:
    """log H from log F. Exact while F is tiny; where F is near 1, as exact as log F is.

    Parameters
    ----------
    log_cdf
        log F.

    Returns
    -------
    array
        The result, of the same kind.

    Examples
    --------
    >>> value = lt.math.log_cdf_to_log_cumulative_hazard(-2.0)
    """
    return log(-log1mexp(maximum(log_cdf, _NEGLIGIBLE))) + minimum(log_cdf - _NEGLIGIBLE, 0.0)


def other_tail(x: Array) -> Array:
    """log(-log(1 - p)) from log(-log p). It turns log(-log F) into log H, and back."""
    log_p = -exp(clip(x, _NEGLIGIBLE, 700.0))
    log_rest = log1mexp(maximum(log_p, _NEGLIGIBLE)) + minimum(x - _NEGLIGIBLE, 0.0)
    return log(-log_rest) + minimum(log_p - _NEGLIGIBLE, 0.0)


def ndtri_exp(log_p: Array) -> Array:
    """The standard normal quantile of the probability whose logarithm is given."""
    if is_tensor(log_p):
        return -np.sqrt(2.0) * tensors().erfcinv(2 * exp(log_p))
    return special.ndtri_exp(log_p)


def log_softplus(x: Array) -> Array:
    """log(log(1 + exp(x))), exact where exp(x) underflows."""
    return log(softplus(maximum(x, _NEGLIGIBLE))) + minimum(x - _NEGLIGIBLE, 0.0)
