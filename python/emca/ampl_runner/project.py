"""The files that a script will read: whose they are, and whether the thesis's model is edited."""

import hashlib
import logging
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from pathlib import Path

from emca.errors import InputError
from emca.formats.ampl_data import parse_member
from emca.formats.dat_reader import read_with_extra_data
from emca.formats.dat_writer import data_statements
from emca.formats.files import read_source
from emca.formats.resources import MODELS, ROOT, SCRIPTS
from emca.modelling.outline import renamed, tokens_of, unused_name
from emca.modelling.syntax.scanner import Scanner
from emca.modelling.user_model import THESIS, UserModel

log = logging.getLogger("emca")
# The digest of each other file of scripts/ and models/, so that an edit shows in a checkout too.
RELEASED = """
031ed000 0a32233f 17c01977 1bfbf572 214a1620 279d2cff 2905355e 2d3c225f 3142602d 38dc9429 3afc506b
4f41d96e 5321a24a 5378700a 5399a60e 54358636 5e0009b7 62d416c4 6d078524 8507356a 89051236 8e2af84a
a05955e4 ad993687 adaf5177 affba859 b16c88f7 b91b3b50 b9faf7cb bab18b4d c5ade966 d94bff42 d9eca590
dc2b1937 e48cb7bc f09c7b79 f3c4b51b f5497d18
"""


class Project:
    """As far as the names are written out in the scripts."""

    def __init__(self, script: Path, search_path: str) -> None:
        self._folders = list(filter(None, search_path.split("\n")))
        self._files = {"": script}
        waiting = [script]
        while waiting:
            for name in _files_read(waiting.pop()):
                if name not in self._files and (path := self.find(name)):
                    self._files[name] = path
                    waiting.append(path)

    def find(self, name: str) -> Path | None:
        folders = ["."] if "/" in name else self._folders
        return next((path for own in folders if (path := Path(own, name)).is_file()), None)

    @property
    def files(self) -> list[Path]:
        return list(self._files.values())

    @property
    def data_files(self) -> list[Path]:
        names = (name for path in self.files for name in _files_read(path, ("data",)))
        return list(filter(None, map(self.find, names)))

    @cached_property
    def model(self) -> UserModel | None:
        """The emca.mod that it reads, if that is edited."""
        own = UserModel.read(self._files["emca.mod"]) if "emca.mod" in self._files else None
        return None if own is None or own.is_thesis else own

    @property
    def has_our_steps(self) -> bool:
        return "setup.run" in self._files and "emca.mod" in self._files

    @property
    def is_unedited(self) -> bool:
        """A script can add a constraint too, so every file counts."""
        others = (path for name, path in self._files.items() if name != "emca.mod")
        return self.model is None and all(digest(path) in RELEASED for path in others)

    def tell_of_files(self, is_script_named: bool) -> None:
        bundled = [path.name for path in self._files.values() if _is_bundled(path)]
        own = [str(path) for path in self._files.values() if not _is_bundled(path)]
        if bundled and (own or not is_script_named):
            names = ", ".join(bundled[:3]) + f" and {len(bundled) - 3} more" * (len(bundled) > 3)
            yours = f"; yours are {', '.join(own)}" if 0 < len(own) < len(bundled) else ""
            log.warning("note: taking the bundled %s, from %s%s", names, ROOT, yours)

    def fitted(self, options: dict[str, str], folder: Path) -> dict[str, str]:
        """Options under which the steps read a copy of the model, with no name that they use."""
        model = self.model
        if not (model and self.has_our_steps):
            return {}
        if model.objective is None or model.sense < 0:
            raise InputError("the scripts need an objective to minimise", model.source.name)
        taken = _names_in_use() | model.declared.keys()
        clashing = (model.declared.keys() - THESIS.keys()) & _names_in_use()
        if model.objective != "Cost":
            clashing |= model.declared.keys() & {"Cost"}
        names = {name: unused_name(f"my_{name}", taken) for name in sorted(clashing)}
        names |= {} if model.objective == "Cost" else {model.objective: "Cost"}
        if not names:
            return {}
        said = ", ".join(f"{old} is {new}" for old, new in names.items())
        log.warning("note: to suit the scripts' own names, in %s your %s", model.name, said)
        (folder / "emca.mod").write_text(renamed(model.source.text, names), encoding="utf-8")
        changed = {"ampl_include": "\n".join([str(folder), *self._folders])}
        for option in ("emca_data", "emca_extra_data"):
            if path := self.find(options.get(option) or "teaching.dat" * (option == "emca_data")):
                changed[option] = str(copy := folder / f"{option}.dat")
                copy.write_text(_renamed_data(path, names), encoding="utf-8")
        return changed


def _files_read(
    path: Path, commands: tuple[str, ...] = ("commands", "model", "include")
) -> Iterator[str]:
    """The names that follow these commands, outside comments and strings."""
    scanner = Scanner(read_source(path), str(path))
    while (token := scanner.take()).kind != "end":
        if token.text in commands:
            is_in_parentheses = scanner.accept("(")
            if scanner.peek().kind == "string":
                yield str(parse_member(scanner.take().text))
            elif not is_in_parentheses:  # a bare name ends at a space or a ;
                yield from scanner.text[scanner.peek().start :].partition(";")[0].split()[:1]


def _renamed_data(path: Path, names: dict[str, str]) -> str:
    """An instance's ids may be such names too, so only its extra statements change."""
    with suppress(InputError):
        instance = read_with_extra_data(path)
        extra = (renamed(statement.text, names) for statement in instance.extra_data.statements)
        return data_statements(instance) + "\n".join(extra)
    return renamed(read_source(path), names)


def _names_in_use() -> set[str]:
    """What the bundled files declare, and their dummy indices."""
    names: set[str] = set()
    for path in (*SCRIPTS.rglob("*.run"), *SCRIPTS.rglob("*.mod"), *MODELS.glob("*.mod")):
        if path.name not in ("emca.mod", "bound.mod", "side_rows.mod"):
            names |= {token.text for token in tokens_of(read_source(path)) if token.kind == "name"}
    return names


def _is_bundled(path: Path) -> bool:
    return any(path.resolve().is_relative_to(folder) for folder in (SCRIPTS, MODELS))


def digest(path: Path) -> str:
    """Return a hash of a file's statements, in which comments and layout do not count."""
    words = " ".join(token.text for token in tokens_of(read_source(path)))
    return hashlib.sha256(words.encode(errors="replace")).hexdigest()[:8]
