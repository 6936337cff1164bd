"""Puts off importing libraries until they are used.

Beam imports everything that any job might need. While a `Deferral` is in force, such a library
comes as an empty stand-in, which imports the real one when it is first asked for something. So a
wrong guess about what is unused costs only time.
"""

import sys
from collections.abc import Callable, Mapping
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any


class Deferral:
    """A finder and loader for `sys.meta_path`. Only one thread may run while it is in force.

    `libraries` gives, for each, the names that are imported from it and only later called, or
    caught around such a call. An exception's name ends in Exception, and stands for any.
    """

    def __init__(self, libraries: Mapping[str, tuple[str, ...]]) -> None:
        self._libraries = dict(libraries)
        self._stand_ins: list[str] = []

    def begin(self) -> None:
        sys.meta_path.insert(0, self)

    def end(self) -> None:
        """Later imports get the real libraries. Those who hold a stand-in keep it."""
        for library in list(self._libraries):
            self._release(library)

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        """What is not installed gets no stand-in, so that probing for it still fails."""
        if not (self._library_of(name) and (real := PathFinder.find_spec(name, path))):
            return None
        loader: Any = self
        spec = ModuleSpec(name, loader)
        spec.submodule_search_locations = real.submodule_search_locations
        return spec

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, stand_in: ModuleType) -> None:
        name, library = stand_in.__name__, self._library_of(stand_in.__name__)

        def real(attribute: str) -> Any:
            # `inspect` and `pickle` look for __file__ and the like in every module.
            if attribute.startswith("__") and attribute not in ("__version__", "__all__"):
                raise AttributeError(attribute)
            self._release(library)
            return getattr(import_module(name), attribute)

        def is_loaded() -> bool:
            return sys.modules.get(name, stand_in) is not stand_in

        self._stand_ins.append(name)
        vars(stand_in)["__getattr__"] = real
        for one in self._libraries[library]:
            forward = _Forward(real, one, is_loaded)
            setattr(stand_in, one, Exception if one.endswith("Exception") else forward)

    def _library_of(self, name: str) -> str:
        return next((one for one in self._libraries if f"{name}.".startswith(f"{one}.")), "")

    def _release(self, library: str) -> None:
        if library not in self._libraries:
            return
        for name in self._stand_ins:
            if self._library_of(name) == library:
                del sys.modules[name]
        parent, _, child = library.rpartition(".")
        if parent in sys.modules:
            vars(sys.modules[parent]).pop(child, None)
        del self._libraries[library]


class _Forward:
    """Stands for a function or a class."""

    def __init__(self, real: Any, name: str, is_loaded: Callable[[], bool]) -> None:
        self._real, self._name, self._is_loaded = real, name, is_loaded

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        return self._real(self._name)(*arguments, **options)

    def __getattr__(self, attribute: str) -> Any:
        return getattr(self._real(self._name), attribute)

    def __instancecheck__(self, instance: Any) -> bool:
        return isinstance(instance, self._real(self._name))

    def __subclasscheck__(self, kind: type) -> bool:
        """Nothing derives from a class that does not exist yet."""
        return self._is_loaded() and issubclass(kind, self._real(self._name))

    def __mro_entries__(self, bases: Any) -> tuple[Any]:
        return (self._real(self._name),)
