"""What the code imports: libraries that are declared, and its own modules without a circle."""

import ast
import graphlib
import re
import sys
import tomllib
from collections import Counter
from functools import cache
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
LIBRARIES = [Requirement(line) for line in PROJECT["dependencies"]]
TEST_TOOLS = [Requirement(line) for line in PROJECT["optional-dependencies"]["test"]]
OWN_ENVIRONMENT = ("tests/interop", "tests/fuzz", "benchmarks/peers")


@cache
def imports(code):
    """The dotted names that a module imports, also inside functions and for the type checker."""
    found = set()
    for each in ast.walk(ast.parse(code)):
        if isinstance(each, ast.Import):
            found |= {alias.name for alias in each.names}
        elif isinstance(each, ast.ImportFrom):
            found |= {f"{each.module}.{alias.name}" for alias in each.names}
    return found


def imports_of(path):
    text = path.read_text(encoding="utf-8")
    if path.suffix != ".py":  # a rule file, which is not Python throughout
        text = "\n".join(re.findall(r"^(?:from \S+ )?import (?:\([^)]*\)|.*)", text, re.MULTILINE))
    return imports(text)


def undeclared(folders, declared):
    """Each library that is imported in these folders but not declared, with one such file."""
    files = [path for folder in folders for path in (ROOT / folder).rglob("*")]
    own = {"agescale", *folders, *(path.stem for path in files if path.parent.name in folders)}
    names = {canonicalize_name(each.name) for each in declared}
    providers, found = packages_distributions(), {}
    for path in files:
        place = path.relative_to(ROOT).as_posix()
        is_code = path.suffix in (".py", ".smk") or path.name == "Snakefile"
        if is_code and not place.startswith(OWN_ENVIRONMENT):
            modules = {name.partition(".")[0] for name in imports_of(path)}
            for module in modules - own - sys.stdlib_module_names:
                if not names & {
                    canonicalize_name(each) for each in providers.get(module, [module])
                }:
                    found[module] = place
    return found


def test_every_library_that_the_package_imports_is_declared():
    assert undeclared(["src", "workflow"], LIBRARIES) == {}
    assert "PIL" in undeclared(["src"], [each for each in LIBRARIES if each.name != "pillow"])


def test_so_is_every_library_of_the_tests_and_benchmarks():
    assert undeclared(["tests", "benchmarks", "docs"], LIBRARIES + TEST_TOOLS) == {}


@pytest.mark.parametrize(
    ("file", "declared"),
    [("requirements.txt", LIBRARIES), ("requirements-test.txt", LIBRARIES + TEST_TOOLS)],
)
def test_every_declared_library_is_pinned(file, declared):
    text = (ROOT / "envs" / file).read_text(encoding="utf-8")
    assert "://" not in text
    pinned = {canonicalize_name(Requirement(line).name) for line in text.splitlines()}
    assert {canonicalize_name(each.name) for each in declared} - pinned == set(), "Run envs/update."


def module_graph(source):
    """For each module below `source`, those that it imports."""
    files = {
        ".".join(path.relative_to(source).with_suffix("").parts).removesuffix(".__init__"): path
        for path in source.rglob("*.py")
    }

    def module_of(name):
        return name if name in files else name.rpartition(".")[0]

    return {
        module: {module_of(name) for name in imports_of(path)} & files.keys() - {module}
        for module, path in files.items()
    }


def package_graph(modules):
    """The same for neighbours in each folder, where a subfolder counts as one with all it holds."""
    graph = {}
    for importer, imported in modules.items():
        for name in imported:
            ours, theirs = importer.split("."), name.split(".")
            pairs = enumerate(zip(ours, theirs, strict=False), 1)
            if depth := next((depth for depth, (a, b) in pairs if a != b), None):
                graph.setdefault(".".join(ours[:depth]), set()).add(".".join(theirs[:depth]))
    return graph


def circle(graph):
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        return error.args[1][::-1]
    return []


def test_there_is_no_circle_of_modules_or_of_packages():
    modules = module_graph(ROOT / "src")
    assert "agescale.simd.numba_internals" in modules["agescale.simd.jit"]
    assert circle(modules) == []
    assert circle(package_graph(modules)) == []


def test_both_kinds_of_circle_are_found(tmp_path):
    (tmp_path / "inner").mkdir()
    (tmp_path / "inner/a.py").write_text("def late():\n    from top import name")
    (tmp_path / "inner/b.py").write_text("")
    (tmp_path / "top.py").write_text("from inner import b")
    assert circle(module_graph(tmp_path)) == []
    assert set(circle(package_graph(module_graph(tmp_path)))) == {"inner", "top"}
    (tmp_path / "inner/b.py").write_text("import inner.a")
    assert set(circle(module_graph(tmp_path))) == {"inner.a", "inner.b", "top"}


def test_no_two_classes_share_a_name():
    trees = (ast.parse(path.read_bytes()) for path in (ROOT / "src").rglob("*.py"))
    names = Counter(n.name for tree in trees for n in ast.walk(tree) if isinstance(n, ast.ClassDef))
    assert len(names) > 100
    assert [name for name, count in names.items() if count > 1] == []
