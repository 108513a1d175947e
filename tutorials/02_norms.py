# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # 2. Luxemburg norms, L log L and L_exp
#
# Which functions have a finite penalty, at least after scaling down? They form the Orlicz space $L^\Phi$, in
# which regularized plans and their marginals live. This tutorial covers Definition 2.4, Example 2.5,
# Lemma 2.6 and Proposition 2.7 of the paper.

# %%
import matplotlib.pyplot as plt
import numpy as np
from scipy.special import lambertw

import orlicz

line = orlicz.Interval(0, 1)

# %% [markdown]
# ## From a penalty to a norm
#
# The *modular* $\rho(f) = \int \Phi(|f|)$ is no norm, because doubling $f$ does not double it. For a power we
# would take a root. The remedy that works for every $\Phi$ is to ask by how much $f$ must be shrunk to bring
# its modular down to 1:
#
# $$ \|f\|_\Phi = \inf\{\lambda > 0 : \rho(f/\lambda) \le 1\}. $$
#
# Take $f = \log x$ on $(0, 1)$ and $\Phi(t) = e^t - 1$. Then $\rho(f/\lambda) = \int x^{-1/\lambda} - 1$,
# which is $1/(\lambda - 1)$ for $\lambda > 1$, and crosses 1 at $\lambda = 2$.

# %%
exponential = orlicz.exponential()
scales = np.linspace(1.25, 4, 12)
modulars = [orlicz.modular(f"log(x)/{scale}", exponential, line) for scale in scales]
norm = orlicz.luxemburg_norm("log(x)", exponential, line)

_, ax = plt.subplots(layout="constrained")
fine = np.linspace(1.2, 4, 200)
ax.plot(fine, 1 / (fine - 1), label="1 / (λ − 1)")
ax.plot(scales, modulars, "o", label="computed")
ax.plot([1, norm, norm], [1, 1, 0], "k:", label=f"the norm, {norm:.6g}")
ax.set(xlabel="λ", ylabel="modular of f / λ", xlim=(1, 4.1), ylim=(0, 5))
ax.legend()

print("modular of f itself:", orlicz.modular("log(x)", exponential, line))

# %% [markdown]
# So $f$ has a finite norm and an infinite modular. On a bounded set that can happen only if $\Phi$ lacks
# $\Delta_2$.
#
# ## A ladder of spaces
#
# On a bounded set, the faster $\Phi$ grows, the milder the singularities that it tolerates:
#
# $$ L_{\exp} \subset L^2 \subset L \log L \subset L^1. $$
#
# Here $L \log L$ belongs to $t \log_+ t$, and $L_{\exp}$ to its complementary function, or equally to
# $e^t - 1$. The functions in the table are all integrable, and each drops out of one more space.

# %%
spaces = {"L_exp": exponential, "L^2": orlicz.power(2), "L log L": orlicz.zygmund()}
half = orlicz.Interval(0, 0.5)
print(" " * 24 + "".join(f"{name:>10}" for name in spaces))
for f in ["log(x)", "x^(-1/4)", "x^(-3/4)", "1/(x*abs(log(x))^1.5)"]:
    print(f"{f:24}" + "".join(f"{orlicz.luxemburg_norm(f, phi, half):10.4f}" for phi in spaces.values()))

# %% [markdown]
# ## Unit balls
#
# A function that is constant on each half of $(0, 1)$ is a point $(a, b)$ of the plane, so we can draw the
# set where $\|f\|_\Phi \le 1$. It is the set where the modular is at most 1.

# %%
a, b = np.meshgrid(*2 * [np.linspace(-3, 3, 601)])
shown = [exponential, orlicz.power(2), orlicz.zygmund(), orlicz.entropy()]
_, axes = plt.subplots(1, 4, figsize=(12, 3.4), sharey=True, layout="constrained")
for phi, ax in zip(shown, axes, strict=True):
    ax.contourf(a, b, (phi(abs(a)) + phi(abs(b))) / 2, levels=[-1, 1])
    ax.set(title=phi.label, xlabel="a", ylabel="b", aspect="equal")

# %% [markdown]
# The last set has four dents. It is not convex, because $t \log t$ rewards values between 0 and 1. For a
# quasi-Young function the Luxemburg "norm" can therefore break the triangle inequality, although it picks
# out the same space as $t \log_+ t$.

# %%
f, g, both = (orlicz.luxemburg_norm(values, orlicz.entropy(), line) for values in ([4, 1], [4, -1], [8, 0]))
print(f"‖f + g‖ = {both:.3f}   ‖f‖ + ‖g‖ = {f + g:.3f}")

# %% [markdown]
# ## Hölder's inequality
#
# Scale $f$ and $g$ to norm 1 in $L^\Phi$ and $L^\Psi$, and integrate Young's inequality. Each of the two
# modulars gives at most 1, so $\int |fg| \le 2\,\|f\|_\Phi \|g\|_\Psi$. In particular, functions in
# $L_{\exp}$ can be integrated against those in $L \log L$.

# %%
orlicz.check_holder("x^(-3/4)", "log(x)", orlicz.zygmund(), line)

# %% [markdown]
# The factor 2 is needed: $f = g$ with $t^2/2$ attains it. It goes away if $g$ is measured in the *Orlicz
# norm* $\inf_k (1 + \rho(kg))/k$, which lies between the Luxemburg norm and twice that.

# %%
orlicz.check_norm_equivalence("x", exponential, line)

# %% [markdown]
# ## Plans and their marginals
#
# A marginal is an average of the plan over one variable, times the size of that variable's domain. Averaging
# lowers a convex penalty, by Jensen's inequality. So a plan in $L^\Phi$ has its marginals in $L^\Phi$, which
# is Lemma 2.6.

# %%
orlicz.check_marginal_norm("exp(-10*(x - y)^2)", orlicz.power(2), (line, line))

# %% [markdown]
# Conversely, two marginals in $L^\Phi$ have their product in $L^\Phi$, provided that $\Phi$ obeys (2.1) or
# (2.2). This is Proposition 2.7, and supplies a first plan with a finite penalty.

# %%
orlicz.check_product_norm("1 + x", "exp(x)", orlicz.zygmund(), (line, line))

# %% [markdown]
# ## Exercises
#
# 1. Find the norm of $x^{-a}$ on $(0, 1)$ for $t^2/2$. For which $a$ is it finite?
# 2. Find the norm of the constant 1 in $L \log L(0, 1)$. You will need Lambert's $W$, the inverse of $w e^w$.
# 3. Show that for $t^p/p$ the Orlicz norm is a fixed multiple of the Luxemburg norm. Which?
#
# ## Answers
#
# **1.** The modular of $f/\lambda$ is $1/(2\lambda^2(1 - 2a))$ for $a < 1/2$, so the norm is
# $1/\sqrt{2 - 4a}$. From $a = 1/2$ on, no scaling helps.

# %%
for a in [0.1, 0.25, 0.45]:
    assert np.isclose(orlicz.luxemburg_norm(f"x^(-{a})", orlicz.power(2), line), (2 - 4 * a) ** -0.5)
assert orlicz.luxemburg_norm("x^(-1/2)", orlicz.power(2), line) == np.inf

# %% [markdown]
# **2.** The equation $\lambda^{-1} \log \lambda^{-1} = 1$ says $\lambda e^\lambda = 1$, so $\lambda = W(1)$.

# %%
assert np.isclose(orlicz.luxemburg_norm(1, orlicz.zygmund(), line), lambertw(1).real)

# %% [markdown]
# **3.** The Luxemburg norm is $p^{-1/p} \|f\|_p$. Minimizing over $k$ gives $q^{1/q} \|f\|_p$ for the Orlicz
# norm. The ratio is $p^{1/p} q^{1/q}$, and reaches 2 only at $p = 2$.

# %%
for p in [1.5, 2, 5]:
    q, phi = p / (p - 1), orlicz.power(p)
    ratio = orlicz.orlicz_norm("sin(3*x)", phi, line) / orlicz.luxemburg_norm("sin(3*x)", phi, line)
    assert np.isclose(ratio, p ** (1 / p) * q ** (1 / q))

# %%
if plt.get_backend().lower() != "agg":  # Agg has no windows to show the figures in
    plt.show()
