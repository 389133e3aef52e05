"""The documents' examples run, and the package keeps its shape."""

import ast
import doctest
import re
import runpy

import pytest

from .helpers import ROOT

DOCUMENTS = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
MODELS = ("blockmodels", "dyadic", "hierarchical", "ergm")
ROOMS = {"network": 0, "families": 1, "terms": 2, "base": 3} | dict.fromkeys(MODELS, 4)


def python_blocks(path):
    return re.findall(r"```python\n(.*?)```", path.read_text(encoding="utf-8"), flags=re.DOTALL)


@pytest.mark.parametrize("path", [*filter(python_blocks, DOCUMENTS)], ids=lambda path: path.name)
def test_examples_in_documents(path):
    blocks = python_blocks(path)
    assert all(block.startswith(">>> ") for block in blocks)
    examples = doctest.DocTestParser().get_doctest("\n".join(blocks), {}, path.name, str(path), 0)
    outcome = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(examples)
    assert outcome.failed == 0


def test_the_main_example(capsys):
    runpy.run_path(str(ROOT / "examples" / "choose_blocks.py"), run_name="__main__")
    printed = capsys.readouterr().out
    assert len(re.findall(r"^ +\d+ +-0\.\d+", printed, flags=re.MULTILINE)) == 12
    assert "Valjean" in printed


@pytest.mark.parametrize(
    ("example", "expected"),
    [
        ("karate_ergms", "log-likelihood -297.69 ± 0.00"),
        ("choose_formula", "Chosen: edges + mutual"),
        ("sender_blocks", "[14, 15, 16, 17, 18, 21, 22, 23, 24, 25]: {'female': 10}"),
        ("residual_structure", "True  0.9"),
        ("arc_strength", "Chosen: 3 blocks"),
        ("mixed_membership", "Chosen: 6 blocks"),
        ("network_glms", "Ordinal: times named; converged: True"),
        ("choose_dimensions", "Outcasts  0  0  4"),
        ("small_worlds_and_hubs", "0     17.1  0.60     17.1  0.60"),
        ("choose_p1", "Chosen: P1Model(blocks='sex'"),
    ],
)
def test_the_other_examples(example, expected, capsys):
    runpy.run_path(str(ROOT / "examples" / f"{example}.py"), run_name="__main__")
    assert expected in capsys.readouterr().out


def test_the_leaderboard_example(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("sys.argv", ["leaderboard.py", str(tmp_path)])
    runpy.run_path(str(ROOT / "examples" / "leaderboard.py"), run_name="__main__")
    assert "Error" not in capsys.readouterr().out
    assert len(list(tmp_path.glob("*.png"))) == 8


def test_imports_point_up_and_to_no_private_name_of_sklearn():
    package = ROOT / "sknetmodels"
    for path in package.rglob("*.py"):
        parts = path.relative_to(package).parts
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if not isinstance(node, ast.ImportFrom):
                continue
            names = [*(node.module or "").split("."), *(alias.name for alias in node.names)]
            if names[0] == "sklearn":
                assert not any(name.startswith("_") for name in names), path
            elif node.level == len(parts) > 1 and parts[0] in ROOMS:
                assert ROOMS.get(names[0], 5) < ROOMS[parts[0]], path
