"""Write api.md from the package's signatures and docstrings: `python docs/write_api.py`."""

import importlib
import inspect
from pathlib import Path
from typing import Any

MODULES = ["", ".network", ".preprocessing", ".model_selection", ".metrics", ".diagnostics"]
MODULES += [".plotting", ".datasets", ".ergm", ".terms", ".terms.graph", ".base"]
INTRODUCTION = """# API reference

`help(name)` gives each one's formula, parameters, attributes, references and an example.
Whatever is not listed here is private. `python docs/write_api.py` writes this page.
"""


def row(name: str, member: Any) -> str:
    member = getattr(member, "py_func", member)
    is_error = isinstance(member, type) and issubclass(member, Exception)
    given = () if is_error else inspect.signature(member).parameters.values()
    parameters = [part.replace(annotation=part.empty) for part in given if part.name != "self"]
    call = f"{name}{inspect.Signature(parameters)}".replace("Ellipsis", "...")
    summary = " ".join((inspect.getdoc(member) or "").split("\n\n")[0].split())
    return "| " + " | ".join(cell.replace("|", r"\|") for cell in (f"`{call}`", summary)) + " |"


def table(title: str, members: dict[str, Any]) -> str:
    rows = [row(name, member) for name, member in members.items()]
    return "\n".join([f"## {title}", "", "| Name | Summary |", "|---|---|", *rows, ""])


def page() -> str:
    parts, seen = [INTRODUCTION], set()
    for suffix in MODULES:
        module = importlib.import_module(f"sknetmodels{suffix}")
        found = {name: getattr(module, name) for name in module.__all__}
        found = {name: x for name, x in found.items() if callable(x) and id(x) not in seen}
        seen |= set(map(id, found.values()))
        parts.append(table(f"`{module.__name__}`", found))
        if not suffix:
            methods: dict[str, Any] = {}
            for owner, cls in found.items():
                for name, method in inspect.getmembers(cls, inspect.isroutine):
                    if name[0] != "_" and getattr(method, "__module__", "").startswith("sknet"):
                        label = f"{method.__qualname__.rpartition('.')[0] or owner}.{name}"
                        is_hook = (inspect.getdoc(method) or "").startswith("Hook:")
                        if not is_hook:
                            methods[label] = method
            parts.append(table("Their methods, by defining class", dict(sorted(methods.items()))))
        if suffix == ".base":
            members = vars(module.NetworkModel).items()
            hooks = {
                k: x for k, x in members if k[0] != "_" and (x.__doc__ or "").startswith("Hook:")
            }
            parts.append(table("The hooks of `NetworkModel`", hooks))
    return "\n".join(parts)


if __name__ == "__main__":
    Path(__file__).with_name("api.md").write_text(page(), encoding="utf-8")
