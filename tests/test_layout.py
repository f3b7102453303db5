"""Rules about the source as a whole."""

import ast
import re
from collections import Counter
from functools import cache
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import fastgraph
from fastgraph.cli.precompile import AHEAD, every_kernel, names_ahead
from fastgraph.jit.cache import SHARED_PACKAGES

ROOT = Path(fastgraph.__file__).parent
PACKAGES = {path.parent.name for path in ROOT.glob("*/__init__.py")}
WITH_KERNELS = {kernel.__module__.split(".")[1] for kernel in every_kernel()}


@cache
def nodes_of(source):
    return list(ast.walk(ast.parse(source.read_text("utf-8"))))


def nodes(folder):
    for source in sorted(folder.rglob("*.py")):
        name = source.relative_to(ROOT)
        yield from ((name, node) for node in nodes_of(source))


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


def dotted_names(folder):
    """Yield each file with each `module.name` that it uses."""
    for source, node in nodes(folder):
        if isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name):
            yield source, node.value.id, node.attr


def test_only_the_system_layer_asks_which_system_it_is_on():
    modules = {"ctypes", "fcntl", "mmap", "msvcrt", "platform", "psutil", "resource", "select"}
    asks = {"platform", "name", "uname", "sysconf", "getuid", "fork", "register_at_fork", "SIGHUP"}
    found = [source for source, name in imports(ROOT) if name[0] in modules]
    for source, module, name in dotted_names(ROOT):
        found += [source] * (module in ("os", "sys", "signal") and name in asks)
    for source, node in nodes(ROOT):
        found += [source] * (isinstance(node, ast.Constant) and "/proc/" in str(node.value))
    assert {source.parts[0] for source in found} == {"system"}


def test_no_answer_rests_on_the_last_digit_of_the_systems_logarithms():
    """`primitives/elementary.py` has the portable ones. Whole powers of two are exact anywhere."""
    inexact = re.compile(r"(log|exp|pow|float_power|hypot|geomspace|cbrt|a?(sin|cos|tan)h?$).*")
    found = {
        source
        for source, module, name in dotted_names(ROOT)
        if module in ("np", "math") and inexact.match(name) and not name.startswith("logical")
    }
    for source, node in nodes(ROOT):
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Pow):
            base, exponent = ast.unparse(node.left), ast.unparse(node.right)
            if base not in ("2", "2.0", "10", "_WIDENING") and exponent != "2":
                found.add(source)
    # Pictures and scores are not answers, and the noise is rounded.
    assert {each for each in found if each.parts[0] not in ("plotting", "verifying")} == {
        Path("primitives/hashing.py")
    }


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
