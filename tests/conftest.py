"""Settings for the tests and for the examples in docstrings and docs."""

import os

# Parallel workers fill the cores already. This must be set before NumPy loads.
if "PYTEST_XDIST_WORKER" in os.environ:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import matplotlib
import matplotlib.pyplot as plt
from hypothesis import HealthCheck, settings

matplotlib.use("Agg")

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=25,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


# Unlike a fixture, this hook also reaches the doctests outside this folder.
def pytest_runtest_logfinish():
    plt.close("all")
