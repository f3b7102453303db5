"""Rules about the source as a whole."""

import ast
from collections import Counter
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import fastgraph
from fastgraph.cli.precompile import AHEAD, every_kernel, names_ahead
from fastgraph.jit.cache import SHARED_PACKAGES

ROOT = Path(fastgraph.__file__).parent
PACKAGES = {path.parent.name for path in ROOT.glob("*/__init__.py")}
WITH_KERNELS = {kernel.__module__.split(".")[1] for kernel in every_kernel()}


def nodes(folder):
    for source in sorted(folder.rglob("*.py")):
        for node in ast.walk(ast.parse(source.read_text())):
            yield source.relative_to(ROOT), node


def imports(folder):
    """Yield each file with the dotted name of each thing that it imports, as a list."""
    for source, node in nodes(folder):
        if isinstance(node, ast.Import | ast.ImportFrom):
            assert not getattr(node, "level", 0), f"{source} has a relative import"
            module = node.module.split(".") if isinstance(node, ast.ImportFrom) else []
            yield from ((source, module + alias.name.split(".")) for alias in node.names)


@pytest.mark.parametrize("package", sorted({*WITH_KERNELS, *SHARED_PACKAGES}))
def test_kernel_packages_import_only_what_their_cache_key_covers(package):
    others = PACKAGES - {package, *SHARED_PACKAGES}
    for source, name in imports(ROOT / package):
        assert name[0] != "fastgraph" or others.isdisjoint(name[1:2]), source


@pytest.mark.parametrize("kind", AHEAD)
def test_what_is_compiled_ahead_names_kernels(kind):
    names = {(kernel.__module__, kernel.__name__) for kernel in every_kernel()}
    assert set(names_ahead(kind)) <= {each for name in names for each in (name[0], ":".join(name))}


def test_no_two_classes_share_a_name():
    names = Counter(
        node.name.lstrip("_") for _, node in nodes(ROOT) if isinstance(node, ast.ClassDef)
    )
    assert [name for name, count in names.items() if count > 1] == []


def test_the_verifiers_share_no_arithmetic_with_the_solvers():
    for source, name in imports(ROOT / "verifying"):
        assert name[0] != "fastgraph" or name[1] not in {*WITH_KERNELS, "jit"} - {
            "io",
            "parallel",
        }, source


def test_only_the_compiler_glue_imports_numba():
    for source, name in imports(ROOT):
        assert name[0] not in ("numba", "llvmlite") or source.parts[0] == "jit", source


def test_imports_go_one_way():
    """Imports inside functions count too. The sorter raises an error that names a circle."""
    modules = {".".join(source.with_suffix("").parts) for source, _ in nodes(ROOT)}
    sorter = TopologicalSorter()
    for source, name in imports(ROOT):
        if name[0] == "fastgraph":
            named = {".".join(name[1:]), ".".join(name[1:-1])}
            sorter.add(".".join(source.with_suffix("").parts), *(named & modules))
    order = list(sorter.static_order())
    assert order.index("graph") < order.index("io.reading") < order.index("api.reading")


@pytest.mark.parametrize("package", sorted(PACKAGES - {"api", "backend", "cli"}))
def test_nothing_below_the_api_imports_it(package):
    for source, name in imports(ROOT / package):
        assert name[:2] not in (["fastgraph", "api"], ["fastgraph", "cli"]), source
