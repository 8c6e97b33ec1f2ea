"""The logarithm and the log-gamma function in vector arithmetic, since the C library's take one number."""

from brote.engine.kernels.compiler import inline
from brote.engine.kernels.lanes import Number, exponent, mantissa


@inline
def quick_log(x: Number) -> Number:
    """For x > 0, to 1e-15, by the series of 2 atanh((m - 1) / (m + 1))."""
    m = mantissa(x)
    s = (m - 1.0) / (m + 1.0)
    z = s * s
    tail = 2 / 11 + z * (2 / 13 + z * (2 / 15 + z * (2 / 17)))
    series = 2.0 + z * (2 / 3 + z * (2 / 5 + z * (2 / 7 + z * (2 / 9 + z * tail))))
    return exponent(x) * 0.6931471805599453 + s * series


@inline
def log_gamma(x: Number) -> tuple[Number, Number]:
    """log Γ(x) and its derivative for x > 0, to 1e-10: Stirling's series at x + 6, stepped back."""
    a = x * (x + 5.0)
    b, c = a + 4.0, a + 6.0  # (x + 1)(x + 4) and (x + 2)(x + 3)
    product = a * b * c
    z = x + 6.0
    both = 1.0 / (z * product)
    r, log_z = both * product, quick_log(z)
    q = r * r
    value = (
        (z - 0.5) * log_z
        - z
        + 0.9189385332046727
        + r * (1 / 12 - q * (1 / 360 - q * (1 / 1260 - q * (1 / 1680))))
    )
    slope = log_z - 0.5 * r - q * (1 / 12 - q * (1 / 120 - q * (1 / 252 - q * (1 / 240))))
    return value - quick_log(product), slope - (2.0 * x + 5.0) * (a * b + a * c + b * c) * both * z
