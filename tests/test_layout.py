"""The shape of the package: imports run one way, and importing it is cheap."""

import ast
import subprocess
import sys
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
MODULES = sorted(path.relative_to(ROOT) for path in (ROOT / "gaptools").glob("*/**/*.py"))

# A layer may import itself and layers of lower rank.
RANK = {
    "_base": 0,
    "_kernels": 1,
    "_plotting": 1,
    "_data": 2,
    "_samples": 2.5,
    "_io": 3,
    "_diagnostics": 3,
    "_results": 4,
    "_estimators": 5,
    "_inference": 6,
    "simulation": 6,
    "_analyses": 7,
    "datasets": 7,
    "_legacy": 8,
    "textbook": -1,
}
# `near` is a method of the data, and its check needs only arrays and thresholds.
BELOW_THEIR_LAYER = {"gaptools._diagnostics.smoothing.check_smoothing"}


def imported_names(source, package):
    """The dotted name of everything imported, inside functions and relative imports too."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def upward_imports(source, package):
    layer = package.split(".")[1]
    allowed = {other for other in RANK if RANK[other] < RANK[layer]} | {layer}
    return [
        name
        for name in set(imported_names(source, package)) - BELOW_THEIR_LAYER
        if name.split(".")[0] == "gaptools" and not allowed.intersection(name.split(".")[1:2])
    ]


@pytest.mark.parametrize("module", MODULES, ids=Path.as_posix)
def test_imports_run_one_way(module):
    source = (ROOT / module).read_text(encoding="utf-8")
    assert upward_imports(source, ".".join(module.parent.parts)) == []


@pytest.mark.parametrize(
    "source",
    [
        "from gaptools.datasets import colon",
        "from ..simulation import study",
        "from gaptools import GapData",
        "def late():\n    import gaptools",
    ],
)
def test_an_upward_import_is_caught(source):
    assert len(upward_imports(source, "gaptools._inference")) == 1


@pytest.mark.parametrize("module", [m for m in MODULES if "_kernels" in m.parts], ids=Path.as_posix)
def test_kernels_know_only_arrays(module):
    names = imported_names((ROOT / module).read_text(encoding="utf-8"), "gaptools._kernels")
    assert {name.split(".")[0] for name in names} & {"pandas", "matplotlib"} == set()


@pytest.mark.parametrize("module", MODULES, ids=Path.as_posix)
def test_the_textbook_and_the_fits_share_no_code(module):
    source, package = (ROOT / module).read_text(encoding="utf-8"), ".".join(module.parent.parts)
    names = set(imported_names(source, package))
    of_textbook = {name for name in names if name.startswith("gaptools.textbook")}
    if package == "gaptools.textbook":
        outside = {name.split(".")[0] for name in names - of_textbook}
        assert outside <= {"numpy", *sys.stdlib_module_names}
    else:
        assert not of_textbook


def test_every_module_is_in_a_layer():
    assert {module.parts[1] for module in MODULES} == set(RANK)
    assert [path.name for path in (ROOT / "gaptools").glob("*.py")] == ["__init__.py"]


def test_importing_and_fitting_load_no_plotting_or_optional_library():
    program = (
        "import sys, gaptools as gt;"
        "gt.lin_sun_ying(gt.datasets.colon()).cdf(1, 1).se;"
        "print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", program], cwd=ROOT, text=True).split()
    unwanted = {"matplotlib", "scipy.stats", "openpyxl", "pyreadstat", "dask", "polars"}
    assert "gaptools" in loaded
    assert unwanted.intersection(loaded) == set()
