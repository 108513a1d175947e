# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # 1. Young functions, conjugates and Δ₂
#
# Regularized transport charges a plan $\pi$ the penalty $\int \Phi(\pi)$. This tutorial is about the function
# $\Phi$: which ones are allowed, how their conjugates are found, and how their growth is measured. It covers
# Definitions 2.1 and 2.2 and Examples 2.3 and 2.8 of the paper by Lorenz and Mahler.

# %%
import matplotlib.pyplot as plt
import numpy as np

import orlicz

# %% [markdown]
# ## A Young function is an area
#
# Take a slope $\varphi \ge 0$ that never decreases, and add it up: $\Phi(t) = \int_0^t \varphi$. The result
# starts at 0 and is convex. A slope that stops rising gives a straight piece of $\Phi$, and a slope that
# jumps gives a kink.

# %%
cubic = orlicz.power(3)
huber = orlicz.YoungFunction.from_derivative("min(t, 1)")
huber

# %%
_, axes = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
for phi, ax in zip([cubic, huber], axes, strict=True):
    orlicz.plot_young(phi, upto=2, curves=["function", "derivative", "complementary"], ax=ax)

# %% [markdown]
# ## The complementary function is the other area
#
# Read the graph of $\varphi$ from the vertical axis, and add up in that direction. This gives the
# *complementary function* $\Psi$. For $t^p/p$ it is $s^q/q$ with $1/p + 1/q = 1$. On the right above, the
# slope never gets past 1, so $\Psi$ is infinite beyond 1.
#
# The two areas $\Phi(t)$ and $\Psi(s)$ always cover the rectangle with sides $t$ and $s$. That is Young's
# inequality,
#
# $$ st \le \Phi(t) + \Psi(s), $$
#
# and nothing is left over exactly when the corner $(t, s)$ lies on the graph of $\varphi$. Every duality
# result in the later tutorials is this picture, integrated.

# %%
_, axes = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
for s, ax in zip([1.0, 2.25], axes, strict=True):
    orlicz.plot_young_inequality(cubic, t=1.5, s=s, ax=ax)

orlicz.check_young(1.0, 1.5, cubic)

# %% [markdown]
# ## Entropy, and the conjugate on the whole line
#
# The best known penalty, $t \log t$, is negative between 0 and 1. So it is no Young function.

# %%
try:
    orlicz.YoungFunction("t*log(t)")
except orlicz.InputError as error:
    print(error)

# %% [markdown]
# It is a *quasi-Young function*: from $t_0 = 1$ on it agrees with the Young function
# $t \log_+ t = \max(t \log t, 0)$. The paper's Example 2.3 gives the two names the other way round.

# %%
entropy = orlicz.QuasiYoungFunction("t*log(t)")
print("t0 =", entropy.t0, " induced by", entropy.induced_by.label)

# %% [markdown]
# Transport needs Young's inequality for negative $s$ too, and for $\Phi$ itself. The smallest function that
# can stand in for $\Psi$ there is the *conjugate*
#
# $$ \tilde\Phi^*(s) = \sup_{t \ge 0}\; st - \Phi(t), \qquad s \in \mathbb R. $$
#
# The tilde recalls that $t < 0$ is forbidden. For a Young function the conjugate is 0 to the left of 0, and
# $\Psi$ to the right. For $t \log t$ it is $e^{s-1}$, which is positive everywhere. Tutorial 3 shows that
# this is why entropic plans fill the whole square.

# %%
_, axes = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
for phi, ax in zip([entropy, orlicz.zygmund()], axes, strict=True):
    orlicz.plot_young(phi, upto=2.5, curves=["function", "conjugate"], ax=ax)

entropy.conjugate().expr

# %% [markdown]
# A conjugate needs no closed form to be evaluated. Here it is beside a plain search for the supremum.

# %%
own = orlicz.YoungFunction("t^2*log(1+t)")
t = np.linspace(0, 3, 300_001)
print(f"conjugate at 2: {own.conjugate()(2):.9f}   search: {np.max(2 * t - own(t)):.9f}")

# %% [markdown]
# ## Δ₂: what does doubling cost?
#
# $\Phi$ has the property $\Delta_2$ near infinity if $\Phi(2t) \le C\,\Phi(t)$ for all large $t$. Then
# doubling a function cannot turn a finite penalty on a bounded set into an infinite one. Every power has
# it, with $C = 2^p$. Exponentials do not.

# %%
candidates = [orlicz.zygmund(), cubic, own, orlicz.exponential()]
t = np.geomspace(1.5, 100, 200)
_, ax = plt.subplots(layout="constrained")
for phi, style in zip(candidates, ["-", "--", "-.", ":"], strict=True):
    ax.loglog(t, phi(2 * t) / phi(t), style, label=phi.label)
ax.set(xlabel="t", ylabel="Φ(2t) / Φ(t)", ylim=(1, 100))
ax.legend()

for phi in [*candidates, orlicz.power(100)]:
    print(f"{phi.label:28}{phi.delta2().status}")

# %% [markdown]
# No picture settles a statement about all large $t$: the ratio for $t^{100}$ is about $10^{30}$, and yet
# bounded. So a verdict says whether it was *proved* from the formula. A Python function can only be sampled,
# and gets no more than *evidence*.

# %%
orlicz.YoungFunction(lambda t: t**3 / 3).delta2()

# %% [markdown]
# ## Two rules for products
#
# The simplest plan is the product of its marginals. To control its penalty, the paper asks for one of
#
# $$ \Phi(xy) \le C\,\Phi(x)\,\Phi(y) \quad (2.1), \qquad
#    \Phi(xy) \le C_1\, x\,\Phi(y) + C_2\,\Phi(x)\,y \quad (2.2). $$
#
# Powers obey the first and entropy the second. Example 2.8 claims (2.2) for powers too, but at $x = y$ its
# left side grows like $x^{2p}$ and its right side only like $x^{p+1}$.

# %%
for phi in [cubic, entropy]:
    print(f"{phi.label:10} (2.1) {phi.condition_2_1().status}   (2.2) {phi.condition_2_2().status}")

# %% [markdown]
# ## Exercises
#
# 1. Find the conjugate of $e^t - 1$ by hand. Mind that $t \ge 0$.
# 2. For $\Phi(t) = \cosh t - 1$ and $t = 1$, which $s$ makes Young's inequality an equality?
# 3. What is the least $C$ with $\Phi(2t) \le C\,\Phi(t)$ for *all* $t$, if $\Phi(t) = t^2 \log(1 + t)$?
#
# ## Answers
#
# **1.** The maximum is at $t = \log s$ if $s \ge 1$, and at $t = 0$ otherwise. So the conjugate is
# $s \log s - s + 1$ from 1 on, and 0 before.

# %%
s = np.linspace(1, 20, 50)
conjugate = orlicz.exponential().conjugate()
assert np.allclose(conjugate(s), s * np.log(s) - s + 1)
assert conjugate(0.5) == 0

# %% [markdown]
# **2.** The corner must lie on the graph of $\varphi$, so $s = \sinh 1$.

# %%
assert abs(orlicz.check_young(np.sinh(1), 1, orlicz.cosh_minus_one()).slack) < 1e-10
assert orlicz.check_young(1, 1, orlicz.cosh_minus_one()).slack > 1e-3

# %% [markdown]
# **3.** The ratio is $4 \log(1 + 2t) / \log(1 + t)$. It falls from 8 near zero to 4 near infinity, so
# $C = 8$.

# %%
t = np.geomspace(1e-8, 1e8, 1000)
assert 7.9999 < np.max(own(2 * t) / own(t)) <= 8
assert own.delta2(where="globally").holds

# %%
if plt.get_backend().lower() != "agg":  # Agg has no windows to show the figures in
    plt.show()
