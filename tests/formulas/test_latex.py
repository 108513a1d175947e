import pytest

import orlicz
from orlicz.formulas.reader import read_formula


@pytest.mark.parametrize(
    ("latex", "plain"),
    [
        (r"\frac{t^p}{p}", "t^p/p"),
        (r"\frac12 t^2 + \tfrac{1}{p}t^{p}", "t^2/2 + t^p/p"),
        (r"$\Phi(t) = e^{t^2} - 1$.", "exp(t^2) - 1"),
        (r"\[ \Psi_1(t) := \mathrm{e}^{t}-1, \]", "exp(t) - 1"),
        (r"\left(1+\left|t\right|\right)\log\left(1+t\right)", "(1 + abs(t))*log(1 + t)"),
        (r"\left|\left|x\right| - 1\right| \cdot \lvert y \rvert", "abs(abs(x) - 1)*abs(y)"),
        (r"t\log t + t\,\log^+ t + \log_{+}(t)", "t*log(t) + t*logplus(t) + logplus(t)"),
        (r"t^2\log^{2}(1+t) + \ln\ln t", "t^2*log(1+t)^2 + log(log(t))"),
        (r"\log_2 t + \log_{10}(t) + \log\frac{1}{t}", "log2(t) + log10(t) + log(1/t)"),
        (r"\sqrt{1+t^2} + \sqrt[3]{t} + \sqrt2 t", "sqrt(1+t^2) + t^(1/3) + sqrt(2)*t"),
        (r"\exp\bigl(-\frac{(x-\mu)^2}{2\sigma^2}\bigr)", "exp(-(x-mu)^2/(2*sigma^2))"),
        (r"\max\{t, t^2\} + \operatorname{arsinh}(t)", "max(t, t^2) + asinh(t)"),
        (r"\cos(2\pi xy) + \sin \pi x", "cos(2*pi*x*y) + sin(pi*x)"),
        (r"\lfloor t \rfloor + \Gamma(t) + (t-1)_+^2", "floor(t) + gamma(t) + max(0, t-1)^2"),
        (r"\frac{pt^2}{2} + e^t t \cdot 10^{-3}", "p*t^2/2 + t*exp(t)/1000"),
        (r"\tfrac12\|x-y\|_2^2", "abs(x-y)^2/2"),
        (
            r"\begin{cases} \frac{t^2}{2}, & \text{if } 0 \le t \leq 1,\\ "
            r"+\infty & \text{otherwise.}\end{cases}",
            "t^2/2 if 0 <= t <= 1 else oo",
        ),
        (
            r"\begin{cases} 0 & t \in [0, 1) \\ t\log t & \text{for $t \geq 1$} \end{cases}",
            "Piecewise((0, 0 <= t < 1), (t*log(t), t >= 1))",
        ),
    ],
)
def test_latex_reads_as_its_plain_spelling(latex, plain):
    assert read_formula(latex, None, "f") == read_formula(plain, None, "f")


def test_wherever_a_formula_is_read():
    square = orlicz.Density(r"\frac{3}{2}(x_1^2 + x_{2}^2)", orlicz.Box([(0, 1), (0, 1)]))
    problem = orlicz.Problem(square, square, r"\lVert x - y \rVert^2", r"\frac{t^2}{2}", gamma=1)
    assert (square.mass, problem.cost.name, problem.phi) == (pytest.approx(1), "sqeuclidean", orlicz.power(2))


@pytest.mark.parametrize(
    ("latex", "message"),
    [
        (r"\int_0^t s\,ds", r"\\int is not read"),
        (r"\input{secret}", r"\\input is not read"),
        (r"\frac{t}", "argument is needed"),
        (r"\frac{t}{2", "is needed"),
        ("\frac{t}{2}", "taken for an escape"),
        (r"\log_b t", "base b"),
        (r"\begin{cases} t \end{cases}", "no condition"),
        (r"\sqrt" * 500 + "t", "too deep|not read"),
    ],
)
def test_what_is_not_read(latex, message):
    with pytest.raises(orlicz.InputError, match=message):
        read_formula(latex, None, "f")
