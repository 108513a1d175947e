# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # 3. How Φ shapes a plan
#
# A plan $\pi(x, y) \ge 0$ says how much mass goes from $x$ to $y$. Among the plans with the marginals $\mu$
# and $\nu$, the paper's problem (P) asks for the one that minimizes
#
# $$ \int c\,\pi + \gamma \int \Phi(\pi). $$
#
# With $c = |x - y|^2$, the first term alone would put all mass on a curve. The second term charges for high
# densities, and spreads the mass out. How it spreads depends on $\Phi$.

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
problem = orlicz.Problem(mu, nu, cost="sqeuclidean", gamma=1e-3)
problem

# %% [markdown]
# ## Four penalties side by side
#
# In each picture $\mu$ is on top and $\nu$ on the right. White means no mass at all, and all four share
# one colour scale.

# %%
n = 400
penalties = {
    "t log t": orlicz.entropy(),
    "p = 1.5": orlicz.power(1.5),
    "p = 2": orlicz.power(2),
    "p = 3": orlicz.power(3),
}
solutions = {name: orlicz.solve(problem.replace(phi=phi), n=n) for name, phi in penalties.items()}

_ = orlicz.plot_plan(list(solutions.values()))

# %%
for name, solution in solutions.items():
    share, peak = solution.support_size / n**2, solution.plan().max() * n**2
    print(f"{name:8} stored {share:4.0%}   peak {peak:5.1f}   transport cost {solution.transport_cost:.5f}")

# %% [markdown]
# The larger $p$, the dearer a high peak. The plan gets lower and wider, and pays more for transport.
#
# ## Why they look like this
#
# Give the two constraints the multipliers $\alpha(x)$ and $\beta(y)$, called *potentials*. Then each point
# $(x, y)$ can choose its density alone: it maximizes $st - \Phi(t)$ over $t \ge 0$, where
# $s = (\alpha(x) + \beta(y) - c(x, y))/\gamma$. The best $t$ is the slope of the conjugate:
#
# $$ \pi = (\tilde\Phi^*)'(s) = \begin{cases} e^{s - 1} & \text{for } t \log t, \\
#    \max(s, 0)^{1/(p-1)} & \text{for } t^p/p. \end{cases} $$
#
# So $\Phi$ acts as a response curve, which turns the profit $s$ into a density. A power responds with exactly
# 0 to a loss, and its plan is *sparse*. The entropic plan is positive everywhere. Its stored share above
# is less than 100% only because the solver leaves out entries that are too small to matter.
#
# Across a narrow band, $s$ is roughly a parabola. The response bends it into a bell for entropy, leaves it
# for $p = 2$, and gives it vertical edges for $p > 2$.

# %%
s = np.linspace(-2, 3, 500)
y = line.mesh(n).centers[:, 0]
_, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
for (name, phi), style in zip(penalties.items(), ["-", "--", "-.", ":"], strict=True):
    left.plot(s, phi.conjugate().derivative(s), style, label=name)
    right.plot(y, solutions[name].plan().toarray()[int(0.6 * n)] * n**2, style)
left.set(xlabel="s", ylabel="density", title="The response", ylim=(-0.1, 4))
right.set(xlabel="y", ylabel="density", title="The plan along x = 0.6", xlim=(0.6, 1))
_ = left.legend()

# %% [markdown]
# ## A penalty of your own
#
# Any convex formula will do. Put yours in the first line. Beside it is
# $t^2/2$ with a capacity, which forbids densities above 6 and so cuts the ridge flat.

# %%
yours = "t^2*log(1+t)"

compared = [orlicz.power(2), yours, orlicz.capacity(6)]
_ = orlicz.plot_plan([orlicz.solve(problem.replace(phi=phi), n=200) for phi in compared])

# %% [markdown]
# Where $\Phi$ has a straight piece, a single $s$ fits many densities, and the potentials no longer determine
# the plan. The paper's $t \log_+ t$ charges nothing for densities up to 1, so that its plan jumps from 0 to 1
# at the edge of the support. If $\Phi$ grows only like $t$, as total variation does, mass may gather on a
# curve: the continuous problem then has no minimizer with a density.

# %%
flat = [problem.replace(phi=phi, gamma=0.1) for phi in (orlicz.zygmund(), "|t - 1|/2")]
orlicz.plot_plan([orlicz.solve(each, n=100) for each in flat])
for each in flat:
    print(orlicz.existence(each).reason)

# %% [markdown]
# ## Try it with sliders
#
# In a notebook, move γ, $p$ and the mesh, and watch the plan, the potentials and the bracket follow.

# %%
try:
    sliders = orlicz.explore(problem)
except orlicz.InputError as missing:  # the extra "notebook" is not installed
    sliders = str(missing)
sliders

# %% [markdown]
# ## Exercises
#
# 1. Rebuild the plan for $p = 3$ from its potentials. `plan()` holds masses: densities times cell areas.
# 2. Replace $\Phi(t)$ by $\Phi(t) + 5t$. What happens to the plan, and to the value?
# 3. Which plan does $t \log t$ approach as $\gamma \to \infty$? Does $t^2/2$ approach the same one?
#
# ## Answers
#
# **1.** The density is the square root of $\max(s, 0)$.

# %%
cubic = solutions["p = 3"]
s = (cubic.alpha[:, None] + cubic.beta - (y[:, None] - y) ** 2) / problem.gamma
assert abs(np.sqrt(np.maximum(s, 0)) / n**2 - cubic.plan().toarray()).sum() < 1e-7

# %% [markdown]
# **2.** Every plan has mass 1, so every objective rises by $5\gamma$, and the best plan stays.

# %%
plain, tilted = solutions["p = 2"], orlicz.solve(problem.replace(phi="t^2/2 + 5*t"), n=n)
assert abs(tilted.plan() - plain.plan()).sum() < 1e-7
assert abs(tilted.value - plain.value - 5 * problem.gamma) < 1e-8

# %% [markdown]
# **3.** The cost drops out of $s$. For entropy, $\pi$ becomes a function of $x$ times one of $y$, and must be
# $\mu(x)\nu(y)$. For $t^2/2$ it becomes the positive part of a *sum* of two such functions: another plan.

# %%
product = np.outer(plain.discrete.mu, plain.discrete.nu)
entropic, quadratic = (orlicz.solve(problem.replace(phi=f, gamma=1e4), n=n) for f in ["t*log(t)", "t^2/2"])
assert abs(entropic.plan().toarray() - product).sum() < 1e-4
assert abs(quadratic.plan().toarray() - product).sum() > 0.1

# %%
if plt.get_backend().lower() != "agg":  # Agg has no windows to show the figures in
    plt.show()
