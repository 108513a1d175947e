"""Does a test notice each error term of the checker? ``python -m tests.benchmarks.omissions [FILE ...]``.

Each term or guard is left out of a copy of the checker in turn, and the checker's tests are run on the copy.
`UNSEEN` lists those that no input is known to show, with the reason.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).parents[2]
TESTS = {
    "arithmetic": "arithmetic",
    **dict.fromkeys(("primitives", "expressions", "evaluation", "discs"), "formulas"),
    **dict.fromkeys(("gauss_rule", "poles", "conjugates", "stated_problem"), "integrals"),
    **dict.fromkeys(("tiling", "trial_plan", "rearrangement", "gap"), "steps"),
    **dict.fromkeys(("theorem", "__main__"), "theorem"),
}
# For each file, some text and what is left of it.
OMISSIONS = {
    "arithmetic": [
        ("x - np.abs(x) * (ulps * ULP)", "x"),
        ("x + np.abs(x) * (ulps * ULP)", "x"),
        ("np.fmin(r, s))) - TINY", "np.fmin(r, s)))"),
        ("np.fmax(r, s))) + TINY", "np.fmax(r, s)))"),
        ("down(1 / b.size) - TINY", "1 / b.size"),
        ("up(1 / np.abs(abs(b).lo)) + TINY", "1 / np.abs(abs(b).lo)"),
        ("up(self.size * rounding) + TINY + self.radius", "self.radius"),
        (" + TINY + self.radius", " + TINY"),
        (" + self.size @ other.radius", ""),
        ("other.radius + TINY", "other.radius"),
        ("up(error / (1 - rounding))", "error"),
        ("np.isfinite(middle + error)", "np.isfinite(error)"),
        (
            "up(np.maximum(self.hi - self.middle, self.middle - self.lo))",
            "(np.maximum(self.hi - self.middle, self.middle - self.lo))",
        ),
        ("np.nextafter(nearest, -np.inf)", "nearest"),
        ("np.nextafter(nearest, np.inf)", "nearest"),
        ("around(lo, error).lo", "lo"),
        ("around(hi, error).hi", "hi"),
    ],
    "primitives": [
        ("down(f(x.lo), LIBRARY_ULPS + 1)", "down(f(x.lo))"),
        ("up(f(x.hi), LIBRARY_ULPS + 1)", "up(f(x.hi))"),
        ("+ 1) - TINY", "+ 1)"),
        ("+ 1) + TINY", "+ 1)"),
        ("(slope * x.radius).hi", "0"),
        ("(middle)) + x.radius", "(middle))"),
        ("ends.hull(-turn)", "ends"),
        ("ends.hull(turn)", "ends"),
        ("lo - ULP", "lo"),
        (" + _jump(u > 0)*du*(v - w)", ""),
        ("_jump(floor(u))*du", "0"),
        ("_jump(u) - _jump(u)", "0"),
        ("abs(log(r)) + 3", "abs(log(r))"),
        ('"cos(u)*du", "exp(y)"', '"cos(u)*du", "1"'),
        ("1 + x^2 - y^2", "1 + x^2"),
        ("2*exp(y^2 - x^2)", "2*exp(-x^2)"),
        ("/4) - sin(y)^2", "/4)"),
    ],
    "expressions": [("require(unsigned,", "require(True,"), ("number(written)", "number(node.value)")],
    "evaluation": [("np.nextafter(np.pi, 4)", "np.float64(np.pi)"), ("k*u^k/u*du", "k*u^(k - 1)*du")],
    "discs": [
        ("up(a * b) + TINY", "up(a * b)"),
        ("up(a * b)", "(a * b)"),
        ("up(a.variation + b.variation)", "a.variation + b.variation"),
        ("up(b.values.size + b.variation)", "b.values.size"),
        ("times(a.variation, largest_b) + ", ""),
        (" + times(a.values.size, b.variation)", ""),
        ("second.variation, np.inf", "second.variation, second.variation"),
        ("values.hi, 0.0, np.inf", "values.hi, 0.0, 0.0"),
        ("around(argument.values, argument.variation)", "argument.values"),
        ("around(0, argument.variation)", "around(0, 0 * argument.variation)"),
        ("slope, np.inf)", "slope, slope)"),
    ],
    "gauss_rule": [
        ("row.split())), 1e-20)", "row.split())), 0)"),
        ("(2, 2 * ORDER)", "(0, 2 * ORDER)"),
        ("(1 + ORDER, ORDER)", "(0, ORDER)"),
        (" + ORDER * values.radius.max(axis=0)", ""),
        ("error + ORDER * values", "error + values"),
    ],
    "poles": [
        (" * power(enclose(2 * self.points), p)", ""),
        (" / (1 - p)).hi", ").hi"),
        ("f.factor + g.factor", "f.factor"),
        ("f.factor + g.factor", "g.factor"),
        ("12*(a^(1/32) + a^(-1/32))", "12*a^(1/32)"),
        ("12*(a^(1/32) + a^(-1/32))", "12*a^(-1/32)"),
        (" if variables[name].hi == 1 else 0", ""),
    ],
    "conjugates": [
        ("np.maximum(t.hi, TINY)", "t.hi"),
        ("values.hi, np.inf)", "values.hi, values.hi)"),
        (" & (curvatures.lo >= 0)", ""),
        (" & (table(slope, t[:-1], t[1:]).size < np.inf)", ""),
        ("start = below.argmax()", "start = 0"),
        ("min(slopes.lo[-1], least_slope)", "slopes.lo[-1]"),
        ("min(slopes.lo[-1], least_slope)", "least_slope"),
        ("curvatures.hi[start:]", "curvatures.lo[start:]"),
        (" + (enclose(hi) - t[i]) * (top - slopes[i])", ""),
        ("np.maximum(s.hi, slopes.hi[0])", "s.hi"),
        ("(2 * variation <= least) & ", ""),
        (" & (psi.lo > 0)", ""),
        ("up(psi.hi + radius)", "psi.hi + 0 * radius"),
    ],
    "stated_problem": [
        ("around(WEIGHTS @ values, mean_error)", "WEIGHTS @ values"),
        ("interpolant(values, interpolation_error)", "interpolant(values, 0 * mean_error)"),
        ("enclose(0))), slope.size)", "enclose(0))), 0)"),
        ("heights * (mass / self.mass)", "heights * (mass / self.mass).middle"),
        ("self.masses * (mass / self.mass)", "self.masses * (mass / self.mass).middle"),
    ],
    "tiling": [
        ("up(changes[0] + changes[1])", "changes[0]"),
        ("up(changes[0] + changes[1])", "changes[1]"),
        ("up(along_x + along_y)", "along_x"),
        ("up(along_x + along_y)", "along_y"),
        ("by_x.values.size + by_x.variation", "by_x.values.size"),
        ("by_y.values.size + by_y.variation", "by_y.values.size"),
        ("psi.values * reference.values * change + ", ""),
        (" + abs(star.values) * of_reference", ""),
        ("np.where(psi.values.lo > 0,", "np.where(True,"),
    ],
    "trial_plan": [
        ("integrals.append(total(empty.conjugate * areas))", "pass"),
        ("around(mean, boxes.mass_error)", "mean"),
        ("boxes.smooth, boxes.section_error, 0", "boxes.smooth, 0.0, 0"),
        ("around(conjugate, boxes.conjugate_error)", "conjugate"),
        ("enclose(np.ones(ORDER))", "enclose(np.eye(ORDER)[0])"),
    ],
    "rearrangement": [
        ("(enclose(residuals[kept]) / self._density).size", "0 * residuals[kept]"),
        ("(self._q.lo > 0).all() and ", ""),
        ("at_left + at_right + own", "at_left + own"),
        ("at_left + at_right + own", "at_right + own"),
        (" + own_masses * (self._q - 1).size", ""),
        ("self._q * self._density * side", "self._density * side"),
        ("np.maximum(left, 0) + np.maximum(right, 0)", "np.maximum(left, 0)"),
        ("np.maximum(left, 0) + np.maximum(right, 0)", "np.maximum(right, 0)"),
        ("np.minimum(first, own)", "own"),
        ("np.maximum(last, own)", "own"),
        ("travel * max_reached(slopes) + jumps", "jumps"),
        ("max_reached(slopes) + jumps", "max_reached(slopes)"),
        (" * (last - first)", ""),
        ("self._q * exp(around(0, logarithm))", "self._q"),
    ],
    "gap": [
        (" / problem.mass / total(plan.masses[0])", " / problem.mass"),
        ("product((False, True), repeat=2)", "[(False, False), (False, True), (True, True)]"),
        ("product((False, True), repeat=2)", "[(False, False), (True, False), (True, True)]"),
        ("product((False, True), repeat=2)", "[(False, False), (True, False), (False, True)]"),
        ("around(s, sigma)", "s"),
        ("t * (theta / jacobian)", "t"),
        ("np.where(smooth[some],", "np.where(True,"),
        ("jacobian * bound * volumes", "volumes * bound"),
        ("references[0][x.cells] * references[1][y.cells] * width", "enclose(width)"),
        ("**side.on(own)), shift.distance)", "**side.on(own)), 0)"),
        ("by_x * shifts[0].distance + ", ""),
        (" + by_y * shifts[1].distance", ""),
        (" + shifts[0].potential", ""),
        (" + shifts[1].potential", ""),
        ("np.clip(phi.convex.lo, t.lo, t.hi)", "t.lo"),
        ("np.where(t.hi <= phi.convex.hi,", "np.where(True,"),
        (".hull(t * factor)", ""),
        (".hull(phi.at(s_hat)[0])", ""),
        ("change_of_t + enclose(sigma) / curvature", "change_of_t"),
        ("change_of_t + enclose(sigma) / curvature", "enclose(sigma) / curvature"),
        ("change_of_t * curvature + sigma", "sigma"),
        ("change_of_t * curvature + sigma", "change_of_t * curvature"),
        ("(phi.convex.lo <= between.lo) & ", ""),
        (" & (between.hi <= phi.convex.hi)", ""),
        ("g_k[j] + a)", "g_k[j])"),
        ("f_k[i] * g_k[j] + a", "enclose(a)"),
        (" / power(mass, k)", ""),
        (" if phi.end == np.inf else np.inf", ""),
        (" - s * (mu.masses[i] * nu.masses[j] / mass)", ""),
    ],
    "theorem": [
        (" + constant", ""),
        ("d - gamma * conjugate", "d"),
        (" + gamma * gap", ""),
        (" + gamma * penalty", ""),
    ],
    "__main__": [("ROUND_FLOOR", "ROUND_CEILING"), ("16, decimal.ROUND_CEILING", "16, decimal.ROUND_FLOOR")],
}
UNSEEN = {
    "around(mean, boxes.mass_error)": "on a box that is smooth, the rule's true error is below the rounding",
    "up(error / (1 - rounding))": "n·ULP is twice the error of a sum, and the other half covers this",
    "row.split())), 1e-20)": "no float lies that near a node or a weight, so its neighbours hold it anyway",
    " & (table(slope, t[:-1], t[1:]).size < np.inf)": "a jump or a pole also leaves the sign of Φ″ unknown",
    "np.where(psi.values.lo > 0,": "below its table, the range of Φ* at each node holds all its values there",
}


def is_noticed(name, old, new):
    with tempfile.TemporaryDirectory() as folder:
        for part in ("orlicz/checker", "tests/checker"):
            shutil.copytree(ROOT / part, Path(folder, part), ignore=shutil.ignore_patterns("__pycache__"))
        shutil.copy(ROOT / "tests/conftest.py", Path(folder, "tests"))
        Path(folder, "orlicz/__init__.py").touch()
        source = Path(folder, f"orlicz/checker/{name}.py")
        text = source.read_text(encoding="utf-8")
        assert old in text, f"{name}.py no longer has {old}"
        source.write_text(text.replace(old, new, 1), encoding="utf-8")
        files = dict.fromkeys(f"tests/checker/test_{kind}.py" for kind in (TESTS[name], *TESTS.values()))
        command = [sys.executable, "-m", "pytest", "-xq", "--import-mode=importlib", "--tb=line", *files]
        done = subprocess.run(
            command,
            cwd=folder,
            capture_output=True,
            text=True,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        )
    # A copy that merely crashes shows nothing.
    if done.returncode and not any(word in done.stdout for word in ("assert", "Failed: ")):
        raise RuntimeError(f"{name}.py without {old}:\n{done.stdout[-600:]}")
    if not done.returncode:
        print(f"{name}.py: {old!r} -> {new!r}:", UNSEEN.get(old, "NOT NOTICED"), flush=True)
    return bool(done.returncode)


if __name__ == "__main__":
    cases = [(name, *case) for name in sys.argv[1:] or OMISSIONS for case in OMISSIONS[name]]
    with ThreadPoolExecutor(2) as pool:
        noticed = list(pool.map(lambda case: is_noticed(*case), cases))
    print(f"{sum(noticed)} of {len(cases)} omissions make a test fail")
    sys.exit(not all(seen or case[1] in UNSEEN for seen, case in zip(noticed, cases, strict=True)))
