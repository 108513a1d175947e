# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # 9. Twelve digits of the continuous problem
#
# Piecewise constant cells gain two digits when they get ten times smaller. Yet (P\*) is a problem about
# functions, and *any* two functions give a lower bound on its value. So we may choose better ones:
# polynomials on each cell.

# %%
import matplotlib.pyplot as plt
import numpy as np

import orlicz

line = orlicz.Interval(0, 1)
mu, nu = orlicz.Density("1 + x", line, normalize=True), orlicz.Density("1", line)
problem = orlicz.Problem(mu, nu, gamma=1e-2)

# %% [markdown]
# ## The degree sets the order
#
# Polynomials of degree $k$ approximate the potentials to $h^{k+1}$. The objective is flat at its maximum, so
# its error is the square of that.

# %%
_, axes = plt.subplots(1, 2, figsize=(14, 5), layout="constrained")
for degree, ax in enumerate(axes):
    study = orlicz.refine(problem, n=[8, 16, 32, 64], degree=degree)
    orlicz.plot_convergence(study, ax).set_title(f"degree {degree}")

# %% [markdown]
# ## Ask for digits
#
# `solve_continuous` chooses the cells. For the upper bound it mends the plan of the potentials until its
# marginals are exact. What that costs is a sum over the cells, and the dearest are cut.

# %%
result = orlicz.solve_continuous(problem, rtol=1e-12)
result

# %%
_, axes = plt.subplots(1, 3, figsize=(15, 4.6), layout="constrained")
orlicz.plot_plan(result, axes[0])
orlicz.plot_potentials(result, axes[1])
_ = orlicz.plot_convergence(result, axes[2])

# %% [markdown]
# ## The potentials are not smooth
#
# The data are polynomials, but $\alpha''$ jumps where the edge of the support meets the boundary of the
# square. This is why a high degree on equal cells would not be enough.

# %%
x, h = np.linspace(0.01, 0.99, 500), 2e-3
bend = (result.alpha(x + h) - 2 * result.alpha(x) + result.alpha(x - h)) / h**2
_, ax = plt.subplots(figsize=(6.4, 4), layout="constrained")
ax.plot(x, bend)
for y in (0, 1):
    ax.axvline(x[np.flatnonzero(np.diff(result.plan(x, y) > 0))[0]], color="grey", linestyle="--")
_ = ax.set(xlabel="x", ylabel="α″(x)", title="Dashed: the support's edge meets y = 0 and y = 1")

# %% [markdown]
# ## Exercises
#
# 1. Check that `result.plan` has the marginal $\mu$ at $x = 0.3$. To how many digits should it?
# 2. For $\gamma = 2$ the plan is positive everywhere. Find it and its value, and compare with the bracket.
#
# ## Answers
#
# **1.** The gap is about the square of the residual, so expect half the digits of the value.

# %%
y = (np.arange(100_000) + 0.5) / 100_000
assert abs(result.plan(0.3, y).mean() - mu(0.3)) < 1e-5

# %% [markdown]
# **2.** As in tutorial 4, $\pi = \mu(x) + (x - \frac12)(y - \frac12)$. Its cost is $\frac16 - \frac1{72}$,
# and its penalty $\int \pi^2 = \frac{28}{27} + \frac1{144}$.

# %%
wide = orlicz.solve_continuous(problem.replace(gamma=2), rtol=1e-12)
assert 1 / 6 - 1 / 72 + 28 / 27 + 1 / 144 in wide.bounds

# %%
if plt.get_backend().lower() != "agg":  # Agg has no windows to show the figures in
    plt.show()
