"""The problem files that come with the package."""

from importlib import resources

from orlicz.arguments import one_of


def example_text(name: str) -> str:
    """Return the bundled problem file `name`."""
    texts = _texts()
    return texts[one_of(name.lower().removesuffix(".toml").replace("-", "_"), "example", texts)]


def listing() -> str:
    """Return each example's name with the comment that opens it, one to a line."""
    texts = _texts()
    width = max(map(len, texts))
    return "".join(f"{name:<{width}}  {text.splitlines()[0].lstrip('# ')}\n" for name, text in texts.items())


def _texts() -> dict[str, str]:
    files = resources.files("orlicz.files.problem").joinpath("bundled").iterdir()
    return dict(sorted((f.name[:-5], f.read_text("utf-8")) for f in files if f.name.endswith(".toml")))
