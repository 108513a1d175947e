import ast
from collections import Counter
from pathlib import Path

import orlicz

SOURCES = sorted(Path(orlicz.__file__).parent.rglob("*.py"))


def test_a_name_means_one_thing():
    bodies = (ast.parse(path.read_text(encoding="utf-8")).body for path in SOURCES)
    classes = [node.name for body in bodies for node in body if isinstance(node, ast.ClassDef)]
    names = Counter(name for name in classes + [path.stem for path in SOURCES] if not name.startswith("_"))
    assert not [name for name, count in names.items() if count > 1]
