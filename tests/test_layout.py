"""Each part of the package imports only those above it, inside functions too."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import invcount

PACKAGE = Path(invcount.__file__).parent
ORDER = [
    "errors",
    "support",
    "kinematics",
    "theory",
    "options",
    "records",
    "readers",
    "selection",
    "detector",
    "spectra",
    "model",
    "signal",
    "inference",
    "summary",
    "report",
    "result",
    "steps",
    "analysis",
    "simulation",
    "__init__",
    "cli",
    "__main__",
]
MODULES = {
    ".".join(path.relative_to(PACKAGE).with_suffix("").parts).removesuffix(".__init__"): path
    for path in PACKAGE.rglob("*.py")
}


def imported_by(module):
    for node in ast.walk(ast.parse(MODULES[module].read_text("utf-8"))):
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{module} has a relative import"
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        else:
            continue
        for package, *parts in (name.split(".") for name in names):
            if package == "invcount":
                homes = (".".join(parts[:end]) for end in range(len(parts), 0, -1))
                yield next((home for home in homes if home in MODULES), "__init__")


def rank(module):
    return ORDER.index(module.partition(".")[0])


def test_no_module_imports_from_a_later_step():
    pairs = [(module, other) for module in MODULES for other in imported_by(module)]
    assert len(pairs) > len(MODULES)
    assert [pair for pair in pairs if rank(pair[1]) > rank(pair[0])] == []


def test_no_modules_import_each_other_in_a_circle():
    graph = {module: set(imported_by(module)) for module in MODULES}
    assert set(TopologicalSorter(graph).static_order()) == set(MODULES)
