"""No module of the package uses another's private names. A subclass may use its base's, through `self`."""

import ast
from pathlib import Path

import pytest

import sanova

PACKAGE = Path(sanova.__file__).parent
# Other libraries' private names, for which they offer nothing public.
BORROWED = {
    "mcmc/native/cache.py": {"_cache"},
    "rbridge/worker.py": {"_exit"},
    "tables/excel.py": {"_worksheet_path"},
}
_OWN = ("self", "cls", "super()")
_NAMED_TUPLE = ("_fields", "_replace", "_asdict", "_make")


def foreign_names(source):
    nodes = list(ast.walk(ast.parse(source)))
    defined = {node.name for node in nodes if isinstance(node, ast.FunctionDef | ast.ClassDef)}
    imported, used = [], []
    for node in nodes:
        if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            defined.add(node.id)
        elif isinstance(node, ast.ImportFrom):
            imported += [alias.name for alias in node.names]
        elif isinstance(node, ast.Attribute):
            (defined.add if ast.unparse(node.value) in _OWN else used.append)(node.attr)
        elif isinstance(node, ast.Call) and ast.unparse(node.func) in ("getattr", "hasattr"):
            used.append(str(getattr(node.args[1], "value", "")))
    foreign = imported + [name for name in used if name not in defined and name not in _NAMED_TUPLE]
    return {name for name in foreign if name.startswith("_") and not name.endswith("__")}


def test_no_module_uses_the_private_names_of_another():
    found = {
        path.relative_to(PACKAGE).as_posix(): names
        for path in PACKAGE.rglob("*.py")
        if (names := foreign_names(path.read_text(encoding="utf-8")))
    }
    assert found == BORROWED


@pytest.mark.parametrize("source", ["from a import _b", "fit._b()", "getattr(fit, '_b', None)"])
def test_each_kind_of_use_is_found(source):
    assert foreign_names(source) == {"_b"}
