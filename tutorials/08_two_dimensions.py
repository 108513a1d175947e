# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # 8. Two dimensions: a disc, a polygon, pictures
#
# The paper allows any compact sets. Between two regions of the plane a plan is a function of four variables,
# which we cannot draw. We draw instead the mean destination of the mass at $x$,
#
# $$ T(x) = \frac1{\mu(x)} \int y\,\pi(x, y)\,dy. $$

# %%
import matplotlib.pyplot as plt
import numpy as np

import orlicz

# %% [markdown]
# ## A disc, with an exact answer
#
# Move the uniform unit disc onto itself, with $t^2/2$. As in tutorial 4, a plan that is positive everywhere
# is a constant plus the mixed term of the cost. Its density is $1/\pi^2 + 2\,x \cdot y/\gamma$, where $\pi$
# is for once 3.14…, and it stays positive if $\gamma \ge 2\pi^2$. Integrating gives the value
# $1 + \gamma/(2\pi^2) - \pi^2/(4\gamma)$.
#
# The cells of a disc are curved and fill it exactly, so the brackets hold for the disc itself.

# %%
disc = orlicz.Density("1", orlicz.Disc((0, 0), 1), normalize=True)
gamma = 20
exact = 1 + gamma / (2 * np.pi**2) - np.pi**2 / (4 * gamma)
discs = orlicz.refine(orlicz.Problem(disc, disc, gamma=gamma), n=[4, 8, 16], exact=exact)
discs

# %% [markdown]
# ## From a disc to an L
#
# A polygon is cut into triangles. The two sides need not have the same kind of mesh.

# %%
ell = orlicz.Polygon([(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)])
mu = orlicz.Density("1", orlicz.Disc((1, 1), 0.8), normalize=True)
nu = orlicz.Density("1 + x*y", ell, normalize=True)
problem = orlicz.Problem(mu, nu, gamma=0.05)
study = orlicz.refine(problem, n=[4, 8, 16, 32])
study

# %%
solution = study.levels[-1].solution
_, axes = plt.subplots(1, 3, figsize=(15, 4.4), layout="constrained")
orlicz.plot_density(nu, axes[0])
orlicz.plot_displacement(solution, axes[1])
orlicz.plot_convergence(study, axes[2])

destination = solution.barycentric_map()
print(f"{np.sum(~ell.contains(destination))} of {len(destination)} mean destinations are outside the L.")

# %% [markdown]
# The gap closes with order 2. On meshes this coarse the discrete values follow no single power of $h$, so the
# study takes its limit from the brackets.
#
# The L is not convex, so the disc has to split: the mass in its upper right goes to one arm or the other.
# Near the diagonal it goes to both, and its *mean* destination can lie outside the L.
#
# ## Pictures
#
# An array is a density that is constant on each pixel. We paint a ring and a flower; for a file of your own,
# use `orlicz.load_density("picture.png", normalize=True)`.

# %%
n = 48
square = orlicz.Box([(-1, 1), (-1, 1)])
points = square.mesh(n).centers
radius, angle = np.hypot(*points.T).reshape(n, n), np.arctan2(*points.T).reshape(n, n)
ring = orlicz.Density.from_array(1.0 * (abs(radius - 0.7) < 0.15), square, normalize=True)
flower = orlicz.Density.from_array(1.0 * (radius < 0.6 + 0.3 * np.cos(5 * angle)), square, normalize=True)

pictures = orlicz.solve(orlicz.Problem(ring, flower, gamma=1e-4), n=n)
orlicz.plot_displacement(pictures)
print(f"{pictures.support_size / n**4:.2%} of the {n**4:,} pairs of pixels carry mass.")

# %% [markdown]
# The plan is sparse, which is what makes large pictures affordable. To turn it into a film, let each piece
# of mass travel on a straight line from $x$ to $y$, and look where it is at the time $t$.

# %%
_, axes = plt.subplots(1, 5, figsize=(13, 3), layout="constrained")
for t, ax in zip(np.linspace(0, 1, 5), axes, strict=True):
    frame = pictures.displacement_interpolation(t)
    ax.imshow(frame(*points.T).reshape(n, n).T, origin="lower", cmap="Greys")
    ax.set(title=f"t = {t:g}", aspect="equal", xticks=[], yticks=[])

# %% [markdown]
# ## Exercises
#
# 1. Find $T$ for the two discs. Is it the identity?
# 2. Move the second disc by the vector $m$. How do the plan and the value change?
# 3. What is the mean of $T$ under $\mu$, for any plan? Check it for the disc and the L.
#
# ## Answers
#
# **1.** The constant contributes nothing, and $\int y\,y^\top dy = \frac\pi4 I$ over the disc. So
# $T(x) = \pi^2 x/(2\gamma)$, about $x/4$. A penalty pulls the mean destination towards the centre.

# %%
finest = discs.levels[-1].solution
x = finest.discrete.points[0]
assert abs(finest.barycentric_map() - np.pi**2 * x / (2 * gamma)).max() < 0.005

# %% [markdown]
# **2.** The cost changes by $|m|^2 + 2\,m \cdot (y - x)$, whose integral is the same for all plans. So the
# plan moves along unchanged, and since both centres were 0, the value rises by $|m|^2$.

# %%
moved = orlicz.Density("1", orlicz.Disc((3, 4), 1), normalize=True)
shifted = orlicz.solve(orlicz.Problem(disc, moved, gamma=gamma), n=16)
assert abs(shifted.value - finest.value - 25) < 1e-6
assert abs(shifted.plan() - finest.plan()).sum() < 1e-6

# %% [markdown]
# **3.** It is the centre of mass of $\nu$. Summing over the three squares of the L, $1 + xy$ has the mass
# $19/4$ and the moment $13/3$ in each coordinate, so the centre is at $(52/57, 52/57)$.

# %%
mean = solution.discrete.mu @ destination
assert np.allclose(mean, 52 / 57, atol=1e-3)

# %%
if plt.get_backend().lower() != "agg":  # Agg has no windows to show the figures in
    plt.show()
