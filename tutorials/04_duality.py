# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # 4. Verifying duality
#
# Theorem 3.1 of the paper says that a minimum over plans equals a supremum over pairs of functions:
#
# $$ \min_\pi \int c\,\pi + \gamma \int \Phi(\pi) \;=\; \sup_{\alpha, \beta} \int \alpha\,d\mu +
#    \int \beta\,d\nu - \gamma \int \tilde\Phi^*\Big(\frac{\alpha \oplus \beta - c}{\gamma}\Big). $$
#
# The left side is (P), the right side (P\*), and $\alpha \oplus \beta$ stands for $\alpha(x) + \beta(y)$.
#
# Half of this is easy. Put $s = (\alpha \oplus \beta - c)/\gamma$ and $t = \pi$ into Young's inequality
# $st \le \Phi(t) + \tilde\Phi^*(s)$, and integrate. Because $\pi$ has the marginals $\mu$ and $\nu$, the
# result is that *every* pair of potentials scores at most as much as *every* plan. The theorem adds that no
# gap remains. We check this on a mesh, by hand, and then for a continuous problem with no known solution.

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

# %% [markdown]
# ## On a mesh
#
# With 32 cells a side, plans are matrices and potentials are vectors.

# %%
solution = orlicz.solve(problem, n=32)
solution

# %% [markdown]
# Equality in Young's inequality means $\pi = (\tilde\Phi^*)'(s)$. This equation and the two for the marginals
# form the *optimality system*. Its residuals vanish up to the solver's tolerance, and so does the gap.

# %%
discrete, alpha, beta, plan = solution.discrete, solution.alpha, solution.beta, solution.plan().toarray()
orlicz.optimality_residuals(discrete, alpha, beta, plan)

# %% [markdown]
# Now spoil each side. We blend the plan with the product of the marginals, which keeps it feasible, and we
# stretch $\alpha$. One objective can only rise, and the other only fall.

# %%
product = np.outer(discrete.mu, discrete.nu)
amounts = np.linspace(0, 0.1, 21)
primal = [orlicz.primal_objective(discrete, (1 - e) * plan + e * product) for e in amounts]
dual = [orlicz.predual_objective(discrete, (1 + e) * alpha, beta) for e in amounts]

_, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
orlicz.plot_potentials(solution, left)
right.plot(amounts, primal, label="(P) at a blended plan")
right.plot(amounts, dual, "--", label="(P*) at stretched potentials")
right.axhline(solution.value, color="black", linestyle=":", label="the discrete value")
right.set(xlabel="amount of spoiling", ylabel="objective", title="The two sides touch")
_ = right.legend()

# %% [markdown]
# ## By hand
#
# Take uniform marginals on $[0, 1]$, $\Phi = t^2/2$ and $\gamma = 1$. If the plan is positive everywhere, it
# equals $\alpha \oplus \beta - c$. The only part of $-c$ that is not a function of one variable is $2xy$, and
# the marginals fix the rest:
#
# $$ \pi = 1 + 2(x - \tfrac12)(y - \tfrac12), \qquad \alpha(x) = \beta(x) = x^2 - x + \tfrac34. $$
#
# This plan is indeed positive, so the guess is consistent. Both objectives come to $47/72$, which
# proves that the plan and the potentials are optimal.

# %%
uniform = orlicz.Density("1", line)
simple = orlicz.Problem(uniform, uniform, gamma=1)
print("(P)  ", orlicz.primal_objective(simple, "1 + 2*(x - 1/2)*(y - 1/2)"))
print("(P*) ", orlicz.predual_objective(simple, "x^2 - x + 3/4", "x^2 - x + 3/4"))
print("47/72", 47 / 72)

# %% [markdown]
# ## Without a formula
#
# The zero gap on the mesh says nothing about the continuous problem, for the mesh has changed both sides. But
# the easy half of the theorem lets us build bounds from the discrete solution:
#
# - Interpolate the potentials. Their objective in (P\*) is a **lower bound**.
# - Spread each entry of the matrix over its pair of cells, in proportion to $\mu(x)\nu(y)$. That plan has
#   the true marginals, so its objective in (P) is an **upper bound**.
#
# `certify` does both, and widens the bracket by its estimate of the quadrature error.

# %%
bounds = orlicz.certify(solution)
print(f"The discrete value {solution.value:.7f} lies in the bracket: {solution.value in bounds}")
bounds

# %% [markdown]
# The discrete value is not even inside. As the mesh is refined, the bracket closes by a factor of about four
# at each step. This is strong duality made visible: a gap between (P) and (P\*) would have to fit into
# every one of these brackets.

# %%
sizes = [32, 64, 128, 256]
solutions = [orlicz.solve(problem, n=n) for n in sizes]
brackets = [orlicz.certify(each) for each in solutions]

_, ax = plt.subplots(layout="constrained")
ax.plot(sizes, [b.upper for b in brackets], "v-", label="upper bound, from (P)")
ax.plot(sizes, [b.lower for b in brackets], "^-", label="lower bound, from (P*)")
ax.plot(sizes, [each.value for each in solutions], "ko:", label="discrete value")
ax.set_xscale("log", base=2)
ax.set(xlabel="cells a side", ylabel="value")
ax.legend()

print("gaps:", *(f"{b.gap:.2e}" for b in brackets))

# %% [markdown]
# ## Are the optima attained?
#
# Theorem 3.4 gives an optimal plan, and Theorem 3.11 gives optimal potentials in $L^q$ for $t^p/p$ with
# $p \ge 2$. `existence` goes through their hypotheses.

# %%
orlicz.existence(problem)

# %% [markdown]
# ## Exercises
#
# 1. Add a constant to $\alpha$ and subtract it from $\beta$. What happens to (P\*), and why?
# 2. For the uniform problem, which lower bound do the best constant potentials give, if you restrict
#    yourself to $\alpha + \beta \ge 1$?
# 3. For $t^p/p$, section 3.2 of the paper minimizes
#    $\Lambda = \frac1q \|(\alpha \oplus \beta - c)_+\|_q^q -
#    \gamma^{q-1} (\int \alpha\,d\mu + \int \beta\,d\nu)$. Express its minimum by the value of (P).
#
# ## Answers
#
# **1.** Nothing: $\alpha \oplus \beta$ stays, and the masses are equal. So potentials are never unique.

# %%
assert abs(orlicz.predual_objective(discrete, alpha + 3, beta - 3) - solution.dual_value) < 1e-10

# %% [markdown]
# **2.** With $k = \alpha + \beta$, the objective is $k - \frac12 \int (k - c)^2$. Since $\int c = 1/6$ and
# $\int c^2 = 1/15$, the best $k$ is $7/6$. It gives $233/360$, which is $1/180$ short of the value.

# %%
below, best, above = (orlicz.predual_objective(simple, f"7/6 + {e}", "0") for e in [-0.1, 0, 0.1])
assert abs(best - 233 / 360) < 1e-9
assert below < best > above

# %% [markdown]
# **3.** The conjugate is $s_+^q/q$, so $\Lambda$ is $-\gamma^{q-1}$ times the objective of (P\*).

# %%
cubic = orlicz.solve(problem.replace(phi=orlicz.power(3)), n=32)
least = orlicz.lambda_functional(cubic.discrete, cubic.alpha, cubic.beta)
assert abs(least + problem.gamma**0.5 * cubic.value) < 1e-9

# %%
if plt.get_backend().lower() != "agg":  # Agg has no windows to show the figures in
    plt.show()
