# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # 6. Mesh refinement
#
# The paper's theory is about densities, and its algorithms are about matrices. To pass from one to the
# other, cut the domains into cells with volumes $v_i$ and $w_j$. If $P_{ij}$ is the mass that moves between
# two cells, the plan's density there is $P_{ij}/(v_i w_j)$, and (P) becomes
#
# $$ \min_P \sum_{ij} c_{ij} P_{ij} + \gamma \sum_{ij} v_i w_j\, \Phi\Big(\frac{P_{ij}}{v_i w_j}\Big). $$
#
# We watch these values converge, and then meet two ways in which a refinement goes wrong.

# %%
import matplotlib.pyplot as plt
import numpy as np

import orlicz

line = orlicz.Interval(0, 1)
mu = orlicz.Density(
    "0.05 + exp(-(x-0.25)^2/(2*0.07^2)) + 0.6*exp(-(x-0.6)^2/(2*0.1^2))", line, normalize=True
)
nu = orlicz.Density(
    "0.05 + 0.5*exp(-(x-0.4)^2/(2*0.05^2)) + exp(-(x-0.8)^2/(2*0.08^2))", line, normalize=True
)
problem = orlicz.Problem(mu, nu, phi=orlicz.power(2), gamma=1e-3)
sizes = [16, 32, 64, 128, 256, 512]

# %% [markdown]
# ## A study that converges
#
# `refine` solves on each mesh, and brackets the continuous value as in tutorial 4. It then fits
# $L + C h^r$ to the last three values, where $h$ is the width of a cell. $L$ is the *limit* and $r$ the
# *order*. The study is *consistent* if every solve converged, the brackets overlap and their gap shrinks.

# %%
study = orlicz.refine(problem, n=sizes)
study

# %%
ax = orlicz.plot_convergence(study)

# %% [markdown]
# The value and the gap have order 2: half the width gives a quarter of the error. The plan has only order 1,
# because a step function cannot follow a slope any better.
#
# ## The γ-scaling trap
#
# The paper's problem (4.1), like most software, has the penalty $\frac\gamma2 \sum P_{ij}^2$ with no volumes.
# Ours is $\frac\gamma2 \sum P_{ij}^2 / h^2$. So keeping the γ of (4.1) fixed does not keep the problem fixed:
# each doubling of $n$ divides the true γ by four.
#
# Below we tune (4.1) to agree with our problem at $n = 16$, and then refine it without thinking.


# %%
def without_volumes(n, gamma):
    cells = orlicz.discretize(problem, n)
    return orlicz.solve(orlicz.DiscreteProblem(cells.mu, cells.nu, points=cells.points, gamma=gamma))


trapped = [without_volumes(n, problem.gamma * 16**2) for n in sizes]
unregularized = orlicz.gamma_study(problem, [problem.gamma], n=64).unregularized_value

_, ax = plt.subplots(figsize=(5.5, 3.9), layout="constrained")
ax.plot(sizes, [level.solution.value for level in study.levels], "o-", label="with volumes")
ax.plot(sizes, [solution.value for solution in trapped], "s--", label="γ of (4.1) fixed")
ax.axhline(unregularized, color="black", linestyle=":", label="no penalty")
ax.set_xscale("log", base=2)
ax.set(xlabel="cells a side", ylabel="value")
ax.legend()
_ = orlicz.plot_plan([study.levels[-1].solution, trapped[-1]])

# %% [markdown]
# The trapped values settle down too, so nothing looks amiss. But they head for the value of the problem with
# no penalty, and the plan, on the right, collapses onto a curve.
#
# ## A marginal outside $L^\Phi$
#
# By Lemma 2.6, a plan with a finite penalty has its marginals in $L^\Phi$. The densities $x^{-1/4}$ and
# $x^{-3/4}$ both have finite mass, but only the first is square integrable. With the second and $t^2/2$, the
# value of (P) is infinite.
#
# No single mesh can notice, since every discrete problem has a finite value.

# %%
uniform = orlicz.Density("1", line)
mild, wild = (
    orlicz.Problem(orlicz.Density(f, line, normalize=True), uniform, gamma=0.01)
    for f in ["x^(-1/4)", "x^(-3/4)"]
)
mild_study, wild_study = orlicz.refine(mild, n=sizes), orlicz.refine(wild, n=sizes)

_, ax = plt.subplots(layout="constrained")
for each, style, label in [(mild_study, "o-", "$x^{-1/4}$"), (wild_study, "s--", "$x^{-3/4}$")]:
    ax.plot(sizes, [level.solution.value for level in each.levels], style, label=label)
ax.set_xscale("log", base=2)
ax.set(xlabel="cells a side", ylabel="discrete value")
ax.legend()

print(mild_study.verdict)
wild_study

# %% [markdown]
# The mild singularity only lowers the order. For the wild one, the values and the lower bounds keep rising,
# there is no upper bound, and the study names the hypothesis that fails.
#
# ## Exercises
#
# 1. Which γ in (4.1) reproduces our problem on $n$ cells a side?
# 2. If the error is $C h^2$, which combination of the values at $n = 64$ and $128$ removes it? How much does
#    that gain?
# 3. At what rate do the values for $x^{-3/4}$ grow? Look at the first cell.
# 4. Which powers $t^p/p$ can transport $x^{-3/4}$?
#
# ## Answers
#
# **1.** $\gamma/h^2 = \gamma n^2$.

# %%
values = {n: level.solution.value for n, level in zip(sizes, study.levels, strict=True)}
assert abs(without_volumes(128, problem.gamma * 128**2).value - values[128]) < 1e-9

# %% [markdown]
# **2.** $(4 V_{128} - V_{64})/3$. It is more than ten times as accurate as $V_{128}$.

# %%
assert abs((4 * values[128] - values[64]) / 3 - study.limit) < abs(values[128] - study.limit) / 10

# %% [markdown]
# **3.** The first cell holds the mass $h^{1/4}$ at the density $h^{-3/4}$, so its penalty is of the order
# $h \cdot h^{-3/2} = \sqrt n$. Each doubling multiplies the increase of the value by about $\sqrt 2$.

# %%
increases = np.diff([level.solution.value for level in wild_study.levels])
assert abs(increases[-1] / increases[-2] - np.sqrt(2)) < 0.1

# %% [markdown]
# **4.** $x^{-3p/4}$ must be integrable, so $p < 4/3$.

# %%
assert orlicz.existence(wild.replace(phi=orlicz.power(1.3))).holds is True
assert orlicz.existence(wild.replace(phi=orlicz.power(1.4))).holds is False

# %%
if plt.get_backend().lower() != "agg":  # Agg has no windows to show the figures in
    plt.show()
