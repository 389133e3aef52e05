"""Public names stay as they are, and each has an example.

After adding one, update the list with ``python -m tests.test_public_api``.
"""

import importlib
import inspect
import pkgutil
import re
from pathlib import Path

import sknetmodels
from sknetmodels.terms import Term

PINNED = Path(__file__).with_name("public_api.txt")
_OPERATORS = ("__add__", "__getitem__", "__len__")
# scikit-learn's signatures, and its other methods, depend on its version.
_INHERITED = ("fit_transform", "get_feature_names_out", "get_params", "set_output", "set_params")


def public_objects():
    """Return what each public module exports, by its full name; the top level comes first."""
    found = pkgutil.walk_packages(sknetmodels.__path__, "sknetmodels.")
    names = ["sknetmodels", *sorted(module.name for module in found if "._" not in module.name)]
    return {
        f"{module.__name__}.{name}": getattr(module, name)
        for module in map(importlib.import_module, names)
        for name in sorted(getattr(module, "__all__", ()))
    }


def signature(function):
    """Spell the names, kinds and defaults of the parameters."""
    parameters = inspect.signature(getattr(function, "py_func", function)).parameters.values()
    return str(inspect.Signature([p.replace(annotation=p.empty) for p in parameters]))


def members(cls):
    for name in dir(cls):
        if re.fullmatch(r"_.*|set_\w+_request", name) and name not in _OPERATORS:
            continue
        owner = next(base for base in cls.__mro__ if name in vars(base))
        member = vars(owner)[name]
        if not owner.__module__.startswith("sknetmodels."):
            if name in _INHERITED:
                yield f"{name}(...)"
        elif inspect.isfunction(member) or isinstance(member, classmethod | staticmethod):
            yield name + signature(getattr(cls, name))
        elif hasattr(member, "__get__") or owner is Term:  # a property, or a term's trait
            yield name


def describe():
    """Yield a line for each name, and for each member that no public base class has too."""
    objects, first_names = public_objects(), {}
    for name, value in objects.items():
        if callable(value):
            first_names.setdefault(value, name)
    for name, value in objects.items():
        if not callable(value):
            yield name
        elif first_names[value] != name:
            yield f"{name} is {first_names[value]}"
        elif not inspect.isclass(value):
            yield name + signature(value)
        else:
            has_own = not issubclass(value, Exception) and not getattr(value, "_is_protocol", False)
            yield name + (signature(value) if has_own else "")
            bases = [base for base in value.__mro__[1:] if base in first_names]
            yield from (f"{name} extends {first_names[base]}" for base in bases)
            inherited = {member for base in bases for member in members(base)}
            yield from (f"{name}.{member}" for member in members(value) if member not in inherited)


def test_public_names_and_signatures_are_pinned():
    pinned, now = set(PINNED.read_text(encoding="utf-8").splitlines()), set(describe())
    assert not sorted(pinned - now), "Public names and signatures are kept for good."
    assert not sorted(now - pinned), "To add these, run: python -m tests.test_public_api"


def test_every_public_function_and_class_has_an_example():
    documented = {name: x.__doc__ or "" for name, x in public_objects().items() if callable(x)}
    assert not [name for name, text in documented.items() if ">>> " not in text]


if __name__ == "__main__":
    PINNED.write_text("".join(f"{line}\n" for line in describe()), encoding="utf-8")
