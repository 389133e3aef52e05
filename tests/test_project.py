"""The documents' examples run, and the package keeps its shape."""

import ast
import doctest
import os
import re
import runpy
import shutil
import subprocess
import sys

import pytest

from .helpers import ROOT, slow

DOCUMENTS = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PACKAGE = ROOT / "sknetmodels"
# Each may import those before it. Then come the models, which import none of each other, and the
# tools, which import no model.
ROOMS = [
    "_utils",
    "_persistence",
    "network",
    "io",
    "families",
    "terms",
    "_inference",
    "base",
    "_loglinear",
]
MODELS = ("blockmodels", "dyadic", "hierarchical", "ergm", "ensemble")


def python_blocks(path):
    return re.findall(r"```python\n(.*?)```", path.read_text(encoding="utf-8"), flags=re.DOTALL)


@pytest.mark.parametrize("path", [*filter(python_blocks, DOCUMENTS)], ids=lambda path: path.name)
def test_examples_in_documents(path):
    blocks = python_blocks(path)
    assert all(block.startswith(">>> ") for block in blocks)
    examples = doctest.DocTestParser().get_doctest("\n".join(blocks), {}, path.name, str(path), 0)
    outcome = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(examples)
    assert outcome.failed == 0


@pytest.mark.slow
def test_the_main_example(capsys):
    runpy.run_path(str(ROOT / "examples" / "choose_blocks.py"), run_name="__main__")
    printed = capsys.readouterr().out
    assert len(re.findall(r"^ +\d+ +-0\.\d+", printed, flags=re.MULTILINE)) == 12
    assert "Valjean" in printed


@pytest.mark.parametrize(
    ("example", "expected"),
    [
        ("karate_ergms", "log-likelihood -297.69 ± 0.00"),
        slow("choose_formula", "Chosen: edges + mutual"),
        ("sender_blocks", "[14, 15, 16, 17, 18, 21, 22, 23, 24, 25]: {'female': 10}"),
        ("residual_structure", "True  0.9"),
        slow("arc_strength", "Chosen: 3 blocks"),
        slow("mixed_membership", "Chosen: 6 blocks"),
        slow("network_glms", "Ordinal: times named; converged: True"),
        slow("choose_dimensions", "Outcasts  0  0  4"),
        ("small_worlds_and_hubs", "0     17.1  0.60     17.1  0.60"),
        ("pipelines", "Chosen: {'blocks__n_blocks'"),
        slow("choose_p1", "Chosen: P1Model(blocks='sex'"),
    ],
)
def test_the_other_examples(example, expected, capsys):
    runpy.run_path(str(ROOT / "examples" / f"{example}.py"), run_name="__main__")
    assert expected in capsys.readouterr().out


@pytest.mark.slow
def test_the_leaderboard_example(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("sys.argv", ["leaderboard.py", str(tmp_path)])
    runpy.run_path(str(ROOT / "examples" / "leaderboard.py"), run_name="__main__")
    assert "Error" not in capsys.readouterr().out
    assert len(list(tmp_path.glob("*.png"))) == 8


def imports():
    """Yield each file of the package, a module that it imports from, and the names it takes."""
    for path in PACKAGE.rglob("*.py"):
        folders = path.relative_to(ROOT).parts[:-1]
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((path, tuple(alias.name.split(".")), []) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                start = folders[: len(folders) + 1 - node.level] if node.level else ()
                module = (*start, *filter(None, (node.module or "").split(".")))
                yield path, module, [alias.name for alias in node.names]


def test_imports_point_up():
    for path, module, names in imports():
        own = path.relative_to(PACKAGE).parts[0]
        # The one exception keeps a released path to `read_network`.
        if module[0] != "sknetmodels" or path in (
            PACKAGE / "__init__.py",
            PACKAGE / "network" / "readers.py",
        ):
            continue
        allowed = ROOMS[: ROOMS.index(own)] if own in ROOMS else ROOMS
        for room in {*(module[1:2] or names)} - {own}:
            is_tool = own not in (*ROOMS, *MODELS)
            is_auto_list = path == PACKAGE / "ensemble" / "_auto.py"
            assert room in allowed or (
                room in MODELS if is_auto_list else is_tool and room not in MODELS
            ), path


def test_nobody_reaches_past_a_package_or_into_sklearn():
    for path, module, names in imports():
        if module[0] == "sklearn":
            assert not any(name.startswith("_") for name in (*module, *names)), path
        elif module[0] == "sknetmodels":
            home = path.relative_to(ROOT).parts[:-1]
            assert home[: len(module) - 1] == module[:-1], (path, module)
            if home[: len(module)] != module and ROOT.joinpath(*module).is_dir():
                assert not any(name.startswith("_") for name in names), (path, names)


@pytest.mark.parametrize("name", ["api", "terms"])
def test_the_written_pages_are_current(name):
    page = runpy.run_path(str(ROOT / "docs" / f"write_{name}.py"))["page"]()
    assert page == (ROOT / "docs" / f"{name}.md").read_text(encoding="utf-8")


def test_links_in_documents_lead_somewhere():
    for path in DOCUMENTS:
        for file, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", path.read_text("utf-8")):
            target = path.parent / file if file else path
            assert target.exists(), (path.name, file)
            if anchor:
                titles = re.findall(r"^#+ (.*)", target.read_text("utf-8").lower(), re.MULTILINE)
                assert anchor in [re.sub(r"[^\w -]", "", x).replace(" ", "-") for x in titles]


_BARE_RUN = """
import sys
from numba.core import event
sys.modules.update(dict.fromkeys(["dask", "distributed", "matplotlib", "mpmath", "openpyxl"]))
with event.install_recorder("numba:compile") as compilations:
    import sknetmodels
    from sknetmodels import datasets, diagnostics, metrics, model_selection, plotting, terms
assert not compilations.buffer
print(sknetmodels.__file__, terms.statistics(datasets.load_hansell(), "mutual").item())
"""


def test_without_extras_or_anywhere_to_write_it_works_and_importing_compiles_nothing(tmp_path):
    package, blocked = tmp_path / "sknetmodels", tmp_path / "blocked"
    shutil.copytree(ROOT / "sknetmodels", package, ignore=shutil.ignore_patterns("__pycache__"))
    # A file in a folder's place stops even root, as permissions would not.
    for path in [blocked, *(x.with_name("__pycache__") for x in package.rglob("__init__.py"))]:
        path.touch()
    homes = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(blocked))
    settings = {"cwd": tmp_path, "env": os.environ | homes, "capture_output": True, "text": True}
    done = subprocess.run([sys.executable, "-c", _BARE_RUN], **settings)
    assert done.stdout.split() == [str(package / "__init__.py"), "24.0"], done.stderr


_FIRST_MINUTE = """
import io, sys
import sknetmodels
assert not {"numba", "sknetmodels.ergm"} & set(sys.modules)
assert {"ERGM", "terms"} <= set(dir(sknetmodels)) and not hasattr(sknetmodels, "nothing")
sys.stderr = io.StringIO()
sys.stderr.isatty = lambda: sys.argv[1] == "terminal"
for kernel in (sknetmodels._utils.plain_exp, sknetmodels._utils.plain_log):
    kernel(1.0)
print(sys.stderr.getvalue().count("compiling"))
"""


def test_importing_is_lazy_and_a_terminal_hears_of_compiling_once(tmp_path):
    def count(where, cache):
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / cache)}
        command = [sys.executable, "-c", _FIRST_MINUTE, where]
        return int(subprocess.check_output(command, cwd=ROOT, env=environment))

    assert [count("terminal", "a"), count("terminal", "a"), count("file", "b")] == [1, 0, 0]
