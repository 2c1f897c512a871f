"""Finds the parts that take one file to add: policies, markets, task sources and commands."""

import pkgutil
from importlib import import_module
from types import ModuleType
from typing import Any


def import_modules(package: str) -> list[ModuleType]:
    """Import every module directly inside `package`, in order of name."""
    found = pkgutil.iter_modules(import_module(package).__path__)
    return [import_module(f"{package}.{module.name}") for module in found]


def find_classes(package: str, attribute: str) -> dict[str, Any]:
    """What each module in `package` has under `attribute`, by the module's own name."""
    return {
        module.__name__.rpartition(".")[2]: getattr(module, attribute)
        for module in import_modules(package)
        if hasattr(module, attribute)
    }
