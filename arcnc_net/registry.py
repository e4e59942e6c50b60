"""The schemes and congestion controllers that this process knows: its own, and those of plug-ins.

Outside code is loaded in two ways only: by `load_plugin`, and from the entry points of installed packages.
All of those are loaded at once, so no name that a file or a peer utters decides what runs.
"""

import hashlib
import importlib
import logging
import os
import re
import sys
import traceback
from collections.abc import Iterator, Mapping
from pathlib import Path
from types import ModuleType
from typing import Any

from arcnc_net.errors import InputError, PluginError

log = logging.getLogger("arcnc")

NAME = re.compile(r"[a-z][a-z0-9_-]{0,31}")

_files: dict[Path, str] = {}  # that `load_plugin` has loaded, and how the user spelled each
_sources: dict[Path, bytes] = {}  # as each last ran
_packages: set[str] = set()  # that plug-ins come from. A file counts as one


class Registry(Mapping[str, Any]):
    """Classes by name. The built-in ones are given as "module:Class", and imported when they are needed."""

    def __init__(self, noun: str, group: str, base: str, built_in: dict[str, str]) -> None:
        self.noun = noun
        self.built_in = tuple(built_in)
        self._group = group
        self._base = base
        self._classes: dict[str, Any] = dict(built_in)
        self._definitions: dict[str, bytes] = {}  # a token for each time that a class was defined
        self._has_searched = False
        self._installed: set[str] = set()  # the packages that have entry points

    def __getitem__(self, name: str) -> Any:
        self._load_installed()
        if isinstance(found := self._classes[name], str):
            self._classes[name] = found = _imported(found)
        return found

    def __iter__(self) -> Iterator[str]:
        self._load_installed()
        return iter(self._classes)

    def __len__(self) -> int:
        self._load_installed()
        return len(self._classes)

    def takes(self, kind: object) -> bool:
        return isinstance(kind, type) and issubclass(kind, _imported(self._base))

    def add(self, kind: Any) -> None:
        """Raises ValueError. A class that is defined anew, as in a notebook, replaces its earlier self."""
        name, earlier = vars(kind).get("name"), None
        if not isinstance(name, str) or not NAME.fullmatch(name):
            raise ValueError(f"{kind.__name__} needs a `name` of up to 32 small letters, digits, - and _")
        for known, other in self._classes.items():
            if known.replace("-", "_") == name.replace("-", "_"):
                earlier = other
        if earlier and (name in self.built_in or _title(earlier) != _title(kind)):
            raise ValueError(f'there is a {self.noun} named "{name}" already')
        if missing := sorted(getattr(kind, "__abstractmethods__", ())):
            raise ValueError(f"{kind.__name__} lacks {', '.join(missing)}")
        if hasattr(kind, "validate"):
            kind.validate()
        self._classes[name], self._definitions[name] = kind, os.urandom(8)
        _packages.add(_package_of(kind))

    def origin(self, name: str) -> str:
        if name in self.built_in:
            return "built in"
        package = _package_of(self[name])
        return _files.get(_file_of(package), package)

    def is_portable(self, name: str) -> bool:
        """Whether another process can load it. One that a notebook or a script defines stays here."""
        package = _package_of(self[name])
        return name in self.built_in or package in self._installed or _file_of(package) in _files

    def digest(self, name: str) -> str:
        """Of a plug-in's source: its file, or all modules of its package. Empty if it is built in."""
        if name in self.built_in:
            return ""
        files: list[Path] = []
        for package in sorted({_package_of(kind) for kind in self[name].__mro__} & _packages):
            path = _file_of(package)
            files += sorted(path.parent.rglob("*.py")) if path.name == "__init__.py" else [path]
        sources = b"\0".join(path.read_bytes() for path in files if path.is_file())
        # A notebook's cell has no file, so each definition counts as an edit.
        return hashlib.sha256(sources or self._definitions[name]).hexdigest()[:12]

    def _load_installed(self) -> None:
        if self._has_searched:
            return
        from importlib.metadata import entry_points

        self._has_searched = True
        for entry in sorted(entry_points(group=self._group), key=lambda entry: entry.name):
            self._installed.add(entry.module.partition(".")[0])
            _packages.update(self._installed)
            try:
                found = entry.load()
                if self.takes(found):
                    self.add(found)
                elif not isinstance(found, ModuleType):  # a module registers its classes by itself
                    raise ValueError(f"{entry.value} is no {self.noun}")
            except Exception as error:  # one broken package must not stop every command
                log.warning("warning: the plug-in %s is left out: %s", entry.name, blame(error) or error)


SCHEMES = Registry(
    "scheme",
    "arcnc.schemes",
    "arcnc_net.protocol.schemes.base:Scheme",
    {
        "arcnc": "arcnc_net.protocol.schemes.arcnc:Arcnc",
        "rlnc": "arcnc_net.protocol.schemes.arcnc:Rlnc",
        "tree": "arcnc_net.protocol.schemes.arcnc:Tree",
        "trees": "arcnc_net.protocol.schemes.arcnc:Trees",
        "generations": "arcnc_net.protocol.schemes.generations:Generations",
    },
)
CONTROLLERS = Registry(
    "congestion controller",
    "arcnc.controllers",
    "arcnc_net.protocol.link.congestion.base:Controller",
    {
        "auto": "arcnc_net.protocol.link.congestion.auto:Auto",
        "reno": "arcnc_net.protocol.link.congestion.reno:Reno",
        "fixed": "arcnc_net.protocol.link.congestion.fixed:Fixed",
    },
)
DEFAULT_SCHEME = SCHEMES.built_in[0]


def load_plugin(file: str | Path) -> None:
    """Run a Python file that registers schemes or controllers. It runs again only after an edit."""
    path = Path(file).resolve()
    try:
        source = path.read_bytes()
    except OSError as error:
        raise InputError(f"{file}: {error.strerror}.") from None
    if _sources.get(path) == source:
        return
    # It is compiled here, since Python's cache of bytecode can miss an edit within the same second.
    module = ModuleType(f"arcnc_plugin_{list(_files).index(path) if path in _files else len(_files)}")
    module.__file__, sys.modules[module.__name__] = str(path), module
    _files[path] = str(file)
    _packages.discard(module.__name__)
    try:
        exec(compile(source, path, "exec", dont_inherit=True), vars(module))
        if module.__name__ not in _packages:
            raise InputError("it registers nothing. Put @register before the class.")
    except Exception as error:
        line = blame(error) or f"{file}: {error}"
        if path not in _sources:
            del _files[path]
        raise InputError(line) from None
    _sources[path] = source


def plugin_files() -> list[Path]:
    """For other processes of the same run."""
    return list(_files)


def blame(error: BaseException) -> str | None:
    """One line with the file and the line of a plug-in, if the error arose in one."""
    if isinstance(error, PluginError):
        return str(error)
    if isinstance(error, SyntaxError) and (spelled := _files.get(Path(error.filename or ""))):
        return f"{spelled}:{error.lineno or 1}: SyntaxError: {error.msg}"
    for frame, line in reversed(list(traceback.walk_tb(error.__traceback__))):
        path = Path(frame.f_code.co_filename)
        if path in _files or frame.f_globals.get("__name__", "").partition(".")[0] in _packages:
            words = " ".join(f"{type(error).__name__}: {error}".split()).removesuffix(":")
            return f"{_files.get(path, path)}:{line}: {words}"
    return None


def fault(method: Any, problem: str) -> PluginError:
    """For a plug-in's method that has returned something wrong."""
    path, line = Path(method.__code__.co_filename), method.__code__.co_firstlineno
    return PluginError(f"{_files.get(path, path)}:{line}: {method.__name__} {problem}")


def _imported(reference: str) -> Any:
    module, _, name = reference.partition(":")
    return getattr(importlib.import_module(module), name)


def _title(kind: type) -> tuple[Path, str]:
    return _file_of(kind.__module__), kind.__qualname__


def _package_of(kind: type) -> str:
    return kind.__module__.partition(".")[0]


def _file_of(module: str) -> Path:
    return Path(getattr(sys.modules.get(module), "__file__", None) or module)
