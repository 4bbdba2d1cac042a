import ast
import re
import sys
import tomllib

from support import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
DISTRIBUTIONS = {"pysat": "python-sat", "pysolvers": "python-sat", "distributed": "dask"}


def test_every_imported_package_is_declared():
    imported = set()
    for path in (ROOT / "ehsp").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                names = [node.module] if isinstance(node, ast.ImportFrom) else [alias.name for alias in node.names]
                imported |= {name.split(".")[0] for name in names}
    extras = PROJECT["optional-dependencies"]
    declared = {re.match(r"[\w-]+", line)[0] for line in PROJECT["dependencies"] + extras["plot"] + extras["cluster"]}
    assert {DISTRIBUTIONS.get(name, name) for name in imported - sys.stdlib_module_names - {"ehsp"}} == declared


def test_packages_whose_insides_we_use_are_bounded():
    bounded = {re.match(r"[\w-]+", line)[0] for line in PROJECT["dependencies"] if "<" in line or "==" in line}
    assert bounded == {"llvmlite", "numba", "python-sat"}
