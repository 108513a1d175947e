# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # 7. γ → 0
#
# As the penalty fades, the plan contracts onto the graph of the optimal map, and the value falls to that of
# unregularized transport. How fast? The paper leaves this limit aside, but a rough estimate predicts the
# rates, and we can measure them.

# %%
import warnings

import matplotlib.pyplot as plt
import numpy as np

import orlicz

line = orlicz.Interval(0, 1)
mu, nu = orlicz.Density("1 + x", line, normalize=True), orlicz.Density("1", line)
problem = orlicz.Problem(mu, nu, phi=orlicz.power(2), gamma=1e-2)

# %% [markdown]
# ## The plan contracts
#
# On a line with the squared distance, the optimal map keeps the order of the mass. It sends $x$ to the point
# $T(x)$ that has as much of $\nu$ to its left as $x$ has of $\mu$. Here $T(x) = (2x + x^2)/3$, the dashed
# curve.

# %%
x = np.linspace(0, 1, 100)
plans = [orlicz.solve(problem.replace(gamma=gamma), n=256) for gamma in (1e-2, 1e-3, 1e-4)]
for ax in orlicz.plot_plan(plans).child_axes[:3]:
    ax.plot(x, (2 * x + x**2) / 3, "--", color="darkorange")

# %% [markdown]
# ## Predicting the rates
#
# Suppose that in $d$ dimensions the plan spreads each point over a width $w$. Its density is then about
# $w^{-d}$. Missing the best destination by $w$ costs about $w^2$, and the penalty for $t^p/p$ is about
# $\gamma\, w^d\, w^{-dp}$. The sum of the two is least when they are of the same size:
#
# $$ w \sim \gamma^b, \qquad \text{excess value} \sim \gamma^{2b}, \qquad b = \frac1{d(p - 1) + 2}. $$
#
# On a line that gives the exponents $1/3$ and $2/3$ for $p = 2$, and $1/4$ and $1/2$ for $p = 3$.
# `gamma_study` solves for each γ, starting from the solution before, and fits both slopes. A closer look at
# the profile across the band also predicts the constant in front of $\gamma^{2b}$.

# %%
quadratic = orlicz.gamma_study(problem, np.geomspace(1e-3, 1e-6, 7), n=512)
quadratic

# %%
cubic = orlicz.gamma_study(problem.replace(phi=orlicz.power(3)), np.geomspace(1e-4, 1e-8, 5), n=512)

_, axes = plt.subplots(1, 2, figsize=(11, 4.5), layout="constrained")
for study, ax in zip([quadratic, cubic], axes, strict=True):
    orlicz.plot_gamma_study(study, ax)
    ax.set_title(f"Φ = {study.problem.phi.label}")
    print(f"{study.problem.phi.label}: width {study.width_exponent:.3f}, excess {study.excess_exponent:.3f}")
    print(f"  constant {study.measured_constant:.4f}, predicted {study.predicted_constant:.4f}")

# %% [markdown]
# ## Where the mesh gives out
#
# The estimate needs a band that is several cells wide. Once it is as thin as a cell, it can shrink no
# further, and the curves level off. That is a fact about the mesh, not about transport. `gamma_study` warns,
# and leaves those γ out of its fits.

# %%
with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always", orlicz.AccuracyWarning)
    coarse = orlicz.gamma_study(problem, np.geomspace(1e-2, 1e-9, 15), n=64)
print(caught[0].message)
ax = orlicz.plot_gamma_study(coarse)

# %% [markdown]
# ## γ and h together
#
# To reach the unregularized problem, let γ shrink with the cell width $h$. With $\gamma = h^2$ the band has
# the width $h^{2/3}$, so it spans more and more cells. The error should be the excess,
# $\gamma^{2/3} = h^{4/3}$.

# %%
joint = orlicz.refine(problem, n=[64, 128, 256, 512], gamma="h^2")
joint

# %% [markdown]
# ## γ = 0
#
# Without a penalty the problem on a mesh is a linear program. Its plan is a staircase, and its bracket
# still holds the continuous value.

# %%
plain = orlicz.solve(problem.replace(gamma=0), n=256)
orlicz.certify(plain)

# %% [markdown]
# ## Exercises
#
# 1. Compute the unregularized value from $T$.
# 2. Predict both exponents for $p = 3/2$, and measure them.
# 3. Which rule $\gamma = h^k$ keeps the band a fixed number of cells wide for $p = 2$? What order results?
#
# ## Answers
#
# **1.** $\int_0^1 (x - T(x))^2\, \frac23 (1 + x)\,dx = 1/270$.

# %%
assert abs(quadratic.unregularized_value - 1 / 270) < 1e-8
assert 1 / 270 in orlicz.certify(plain)

# %% [markdown]
# **2.** $b = 2/5$, and the excess has $4/5$.

# %%
study = orlicz.gamma_study(problem.replace(phi=orlicz.power(1.5)), [1e-3, 1e-4, 1e-5], n=512)
assert abs(study.width_exponent - 2 / 5) < 0.02
assert abs(study.excess_exponent - 4 / 5) < 0.02

# %% [markdown]
# **3.** $\gamma^{1/3} \sim h$ gives $k = 3$, and an error of $\gamma^{2/3} = h^2$.

# %%
assert abs(orlicz.refine(problem, n=[64, 128, 256, 512], gamma="10*h^3").order - 2) < 0.05

# %%
if plt.get_backend().lower() != "agg":  # Agg has no windows to show the figures in
    plt.show()
