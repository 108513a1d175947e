# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # 11. Proving a value, and spoiling the proof
#
# Any two potentials give a lower bound on the value. If they are nearly optimal, their plan has nearly the
# right marginals, and a slight rearrangement of it gives an upper bound. So a proof of the value needs to
# hold only the potentials. Whoever checks it need not know where they came from.

# %%
import copy
import json
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import orlicz

line = orlicz.Interval(0, 1)
mu, nu = orlicz.Density("1 + x", line, normalize=True), orlicz.Density("1", line)
proof = orlicz.prove(orlicz.Problem(mu, nu, phi="t log t", gamma=0.1), rtol=1e-12)
proof

# %% [markdown]
# ## Check it as a referee would
#
# The certificate states the problem, and gives α and β as a polynomial on each cell. It holds no bracket. The
# checker finds one, by interval arithmetic and with a bound on the error of each integral.


# %%
def check(certificate):
    """Return what `orlicz check` prints for a certificate."""
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "certificate.json")
        file.write_text(json.dumps(certificate))
        done = subprocess.run([sys.executable, "-m", "orlicz", "check", file], capture_output=True, text=True)
    return done.stdout + done.stderr


def bracket(certificate):
    return [float(end) for end in re.search(r"lies in \[(.*), (.*)\]", check(certificate)).groups()]


print(check(proof.certificate))

# %% [markdown]
# ## Spoil the potentials
#
# We tilt α on one cell. The plan's marginals are then wrong by about the tilt over γ. The bracket stays
# true. It widens with the *square* of the tilt, as (P\*) is flat at its maximum and (P) at its minimum.
# Once a marginal is wrong by as much as its own size, the checker falls back on the plan μ⊗ν.

# %%
value = (proof.bounds.lower + proof.bounds.upper) / 2
tilts, ends = 10.0 ** np.arange(-9, 1), []
for tilt in tilts:
    spoiled = copy.deepcopy(proof.certificate)
    spoiled["alpha"]["coefficients"][5][1] += tilt
    ends.append(bracket(spoiled))
lower, upper = np.transpose(ends)
assert (lower <= value).all()
assert (value <= upper).all()

_, ax = plt.subplots(figsize=(6.4, 4.4), layout="constrained")
ax.loglog(tilts, upper - value, "o-", label="upper end − value")
ax.loglog(tilts, value - lower, "s-", label="value − lower end")
ax.loglog(tilts[3:-2], 300 * tilts[3:-2] ** 2, ":", color="grey", label="slope 2")
ax.set(
    xlabel="tilt of α on one cell",
    ylabel="distance from the value",
    title="A spoiled proof is wider, not false",
)
_ = ax.legend()

# %% [markdown]
# ## Exercises
#
# 1. Add 1 to α and subtract 1 from β. What happens to the bracket?
# 2. Change γ in the certificate to 0.11, and leave the potentials. What is proved now?
# 3. Replace μ in the certificate by $1/x$.
#
# ## Answers
#
# **1.** Neither α⊕β nor (P\*) changes. Only the rounding errors grow, with the size of the potentials.

# %%
shifted = copy.deepcopy(proof.certificate)
for name, constant in (("alpha", 1), ("beta", -1)):
    for polynomial in shifted[name]["coefficients"]:
        polynomial[0] += constant
assert np.ptp(bracket(shifted)) < 1e-12

# %% [markdown]
# **2.** A true, wide bracket for the *other* problem. This is why the checker prints the problem first.

# %%
other = copy.deepcopy(proof.certificate)
other["problem"]["gamma"] = "0.11"
low, high = bracket(other)
assert low < orlicz.solve_continuous(proof.problem.replace(gamma=0.11)).value < high

# %% [markdown]
# **3.** It has no finite mass, so the certificate is refused.

# %%
other["problem"]["mu"]["formula"] = "1/x"
print(answer := check(other))
assert "refused" in answer

# %%
if plt.get_backend().lower() != "agg":  # Agg has no windows to show the figures in
    plt.show()
