# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # 10. Smoothing a marginal outside $L^\Phi$
#
# Move a point mass at $\frac12$ onto the uniform density on $[0, 1]$. There is only one plan, and it costs
# $\int_0^1 (y - \frac12)^2\,dy = \frac1{12}$. But a point mass has no density, so it is not in $L^\Phi$,
# and with any $\gamma > 0$ the regularized value is $\infty$.
#
# The remedy is to spread the mass over a width $\delta$, and to let $\gamma$ and $\delta$ go to 0 together.
# Whether that leads back to $\frac1{12}$ depends on which of them is faster.

# %%
import matplotlib.pyplot as plt
import numpy as np

import orlicz

uniform = orlicz.Density("1", orlicz.Interval(0, 1))


def smoothed(delta, gamma, phi="t^2/2"):
    bump = orlicz.Density("1", orlicz.Interval((1 - delta) / 2, (1 + delta) / 2), normalize=True)
    return orlicz.Problem(bump, uniform, phi=phi, gamma=gamma)


def bracket(problem):
    return orlicz.certify(orlicz.solve(problem, n=128))


# %% [markdown]
# ## The price of a narrow marginal
#
# A plan with the marginal $\mu_\delta$ lives on a strip of area $\delta$. By Jensen's inequality its
# penalty is least if it is constant there, and then it has the height $1/\delta$:
#
# $$ \gamma \int \Phi(\pi) \ge \gamma\,\delta\,\Phi(1/\delta), \quad\text{which for } t^2/2 \text{ is }
#    \frac{\gamma}{2\delta}. $$
#
# The constant plan also costs $\frac1{12} + \frac{\delta^2}{12}$ in transport, and no plan costs less than
# $\frac1{12}(1 - \delta)^2$. So the value is $\frac1{12} + \frac{\gamma}{2\delta}$, up to terms that vanish
# with $\delta$. Three rules for $\gamma$ give three different limits.

# %%
deltas = 2.0 ** -np.arange(2, 11)
rules = {"γ = δ²": 2, "γ = δ": 1, "γ = √δ": 0.5}
brackets = {name: [bracket(smoothed(delta, delta**k)) for delta in deltas] for name, k in rules.items()}

_, ax = plt.subplots(figsize=(6.4, 4.4), layout="constrained")
for (name, found), marker in zip(brackets.items(), "os^", strict=True):
    ax.loglog(deltas, [bounds.lower for bounds in found], marker=marker, label=name)
    print(f"{name:7} at δ = 1/1024: between {found[-1].lower:.4f} and {found[-1].upper:.4f}")
for height, name in ((1 / 12, "1/12"), (7 / 12, "7/12")):
    ax.axhline(height, color="grey", linestyle=":")
    ax.annotate(name, (deltas[0], height), (0, -12), textcoords="offset points", ha="right", color="grey")
ax.set(xlabel="width δ", ylabel="value", title="Only γ = δ² finds the unregularized value", ylim=(0.05, 25))
_ = ax.legend()

# %% [markdown]
# With $\gamma = \delta$ the values converge neatly, but to $\frac7{12}$. Convergence alone does not show
# that the limit is the right one.
#
# A mesh smooths too: it spreads a point mass over one cell, so $\delta$ is the mesh width $h$. That is why
# `refine` takes a rule such as `gamma="h^2"`.
#
# ## What the plans do
#
# Here is the strip for $\delta = \frac1{16}$, stretched to a square, with $\gamma = \delta$, $\delta^2$ and
# $\delta^3$. The plan can save about $\delta$ in transport, and pays about $\gamma/\delta$ for being
# uneven. So it stays constant at first, tilts when the two are in balance, and then gathers on the monotone
# map.

# %%
_ = orlicz.plot_plan([orlicz.solve(smoothed(1 / 16, 16.0**-k), n=128) for k in (1, 2, 3)])

# %% [markdown]
# ## Exercises
#
# 1. Which rules $\gamma = \delta^k$ lead to $\frac1{12}$ for $t^3/3$? What is the limit on the border?
# 2. Does $\gamma = \sqrt\delta$ work for $\Phi(t) = t \log t$?
#
# ## Answers
#
# **1.** The least penalty is $\gamma/(3\delta^2)$, so $k > 2$ is needed. At $k = 2$ the limit is
# $\frac1{12} + \frac13$.

# %%
assert abs(bracket(smoothed(1e-3, 1e-6, "t^3/3")).upper - 5 / 12) < 1e-3
assert abs(bracket(smoothed(1e-3, 1e-9, "t^3/3")).upper - 1 / 12) < 1e-3

# %% [markdown]
# **2.** Yes. The least penalty is $\gamma \log(1/\delta)$, which vanishes for every $k > 0$, if slowly.

# %%
for delta in (1e-2, 1e-4, 1e-6):
    excess = bracket(smoothed(delta, delta**0.5, "t log t")).upper - 1 / 12
    assert abs(excess / (delta**0.5 * np.log(1 / delta)) - 1) < 0.01

# %%
if plt.get_backend().lower() != "agg":  # Agg has no windows to show the figures in
    plt.show()
