# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # 5. The four algorithms
#
# Section 4 of the paper solves the discrete quadratic problem (4.1) for an $N \times M$ matrix $\pi \ge 0$
# with row sums $\mu$ and column sums $\nu$:
#
# $$ \min_\pi \sum_{ij} c_{ij} \pi_{ij} + \frac\gamma2 \sum_{ij} \pi_{ij}^2. $$
#
# The solution is $\pi = (\alpha \oplus \beta - c)_+/\gamma$ for the right potentials. All four algorithms
# look at the sums of this matrix, raise $\alpha_i$ if row $i$ is too light, and treat the columns alike.
#
# | | `method` | idea |
# |---|---|---|
# | 1 | `cyclic-projection` | enforce in turn the sign, the row sums and the column sums |
# | 2 | `gradient` | move the potentials by $\gamma/(M + N)$ times the missing mass |
# | 3 | `fixed-point` | a Newton step, with a fixed matrix that is easy to invert in place of the Hessian |
# | 4 | `nesterov` | Algorithm 2 with momentum |
#
# The paper does not state the data of its figures, so we choose two pairs of bumps on 100 points.

# %%
import matplotlib.pyplot as plt
import numpy as np

import orlicz

x = np.linspace(0, 1, 100)


def bump(center, width):
    return np.exp(-((x - center) ** 2) / (2 * width**2))


mu = bump(0.25, 0.07) + 0.6 * bump(0.65, 0.1)
nu = 0.7 * bump(0.35, 0.1) + bump(0.8, 0.06)
mu, nu = mu / mu.sum(), nu / nu.sum()
gamma = 200
problems = {
    cost: orlicz.DiscreteProblem(mu, nu, cost=cost, points=(x, x), gamma=gamma)
    for cost in ["sqeuclidean", "euclidean"]
}

# %% [markdown]
# ## Figure 1: the cost $|x - y|^2$

# %%
squared = orlicz.compare_methods(problems["sqeuclidean"], tol=1e-8, max_iter=30_000)
orlicz.plot_comparison(squared)
squared

# %% [markdown]
# ## Figure 2: the cost $|x - y|$
#
# This cost has a kink on the diagonal, which shows as a ridge in the plan. All four methods need several
# times as many steps.

# %%
absolute = orlicz.compare_methods(problems["euclidean"], tol=1e-8, max_iter=30_000)
orlicz.plot_comparison(absolute)
absolute

# %% [markdown]
# ## Which of the paper's observations hold?
#
# We count the steps until the largest violation of a constraint first drops below a threshold, and the share
# of steps in which it goes up.


# %%
def steps(solution, threshold):
    return int(np.flatnonzero(solution.history.max_violation < threshold)[0])


print(f"{'':32}{'1e-3':>7}{'1e-6':>7}{'1e-8':>7}  goes up")
for cost, comparison in zip(problems, [squared, absolute], strict=True):
    for method, solution in comparison.solutions.items():
        counts = "".join(f"{steps(solution, threshold):7}" for threshold in [1e-3, 1e-6, 1e-8])
        print(f"{cost:13}{method:19}{counts}{np.mean(np.diff(solution.history.max_violation) > 0):9.0%}")

# %%
_, axes = plt.subplots(1, 2, figsize=(10, 4), sharey=True, layout="constrained")
for cost, ax in zip(problems, axes, strict=True):
    orlicz.plot_comparison(orlicz.compare_methods(problems[cost], max_iter=40), ax)
    ax.set_title(f"The first 40 steps: {cost}")

# %% [markdown]
# | The paper observes | On these data |
# |---|---|
# | Gradient descent is clearly the slowest. | **Holds.** It takes 1.7 to 2 times the steps of Algorithm 1. |
# | Nesterov's method oscillates. | **Holds.** The momentum carries it past the solution again and again. |
# | It keeps reducing the error fastest. | **Mostly.** It is first at all three thresholds; but see below. |
# | It is slower at the start. | **Only briefly.** It has overtaken Algorithm 1 within 20 steps. |
# | Algorithm 3 is slightly ahead of Algorithm 1. | **Does not hold**, here or on any data. |
#
# In Figure 1, Algorithm 1 stalls for hundreds of steps and then falls more steeply than Nesterov's method.
# So at a tight enough tolerance it wins.

# %%
orlicz.compare_methods(problems["sqeuclidean"], methods=["cyclic-projection", "nesterov"], tol=1e-12)

# %% [markdown]
# Algorithms 1 and 3 make the same plans. Let $f$ and $g$ be $\gamma$ times the mass missing from the rows and
# the columns; both have the same total $S$. Algorithm 1 adds $f/M$ to $\alpha$. That raises each column
# sum by $S/M$, so it then adds $g/N - S/(MN)$ to $\beta$. Algorithm 3 adds $f/M$ and $g/N$ too, and takes
# $S/(2MN)$ from each. The change of $\alpha \oplus \beta$ is the same.

# %%
for count in [1, 10, 100]:
    runs = orlicz.compare_methods(problems["sqeuclidean"], max_iter=count).solutions
    difference = abs(runs["cyclic-projection"].plan() - runs["fixed-point"].plan()).max()
    print(f"after step {count:3} the plans differ by {difference:.0e}")

# %% [markdown]
# ## Dearer steps, but fewer
#
# Gauss–Seidel solves the equations of the rows exactly, and then those of the columns. Newton's method, which
# `solve` uses by default, solves a linear system in each step. Both work for any $\Phi$.

# %%
others = orlicz.compare_methods(problems["sqeuclidean"], methods=["nesterov", "gauss-seidel", "newton"])
others

# %% [markdown]
# ## Exercises
#
# 1. Write Algorithm 2 in NumPy. Check that 50 steps from zero give the plan of `method="gradient"`.
# 2. The dual objective is most curved where all entries of the plan are positive. Find the largest
#    eigenvalue of the Hessian of the paper's $F$ there, and explain the step size $1/(M + N)$.
# 3. For $N = M$, why should Algorithm 3 need about half the steps of Algorithm 2?
#
# ## Answers
#
# **1.**

# %%
cost = (x[:, None] - x) ** 2
alpha, beta = np.zeros(100), np.zeros(100)
for _ in range(50):
    plan = np.maximum(alpha[:, None] + beta - cost, 0) / gamma
    alpha += gamma / 200 * (mu - plan.sum(axis=1))
    beta += gamma / 200 * (nu - plan.sum(axis=0))
plan = np.maximum(alpha[:, None] + beta - cost, 0) / gamma

run = orlicz.compare_methods(problems["sqeuclidean"], methods=["gradient"], max_iter=50)
assert abs(run.solutions["gradient"].plan().toarray() - plan).max() < 1e-12

# %% [markdown]
# **2.** The Hessian has the diagonal blocks $M I$ and $N I$, and ones elsewhere. Its largest eigenvalue is
# $M + N$, so the step is one over the Lipschitz constant of the gradient. Its smallest is 0, for the shift
# $(\alpha + k, \beta - k)$.

# %%
N, M = 3, 5
eigenvalues = np.linalg.eigvalsh(
    np.block([[M * np.eye(N), np.ones((N, M))], [np.ones((M, N)), N * np.eye(M)]])
)
assert np.allclose(eigenvalues[[0, -1]], [0, M + N])

# %% [markdown]
# **3.** Apart from the mean, its step is $1/N$ and that of Algorithm 2 is $1/(2N)$.

# %%
for comparison in [squared, absolute]:
    ratio = steps(comparison.solutions["gradient"], 1e-8) / steps(comparison.solutions["fixed-point"], 1e-8)
    assert 1.7 < ratio < 2

# %%
if plt.get_backend().lower() != "agg":  # Agg has no windows to show the figures in
    plt.show()
