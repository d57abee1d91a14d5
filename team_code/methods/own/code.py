"""Loading the code that a user names, and recognising it again."""

import inspect
import sys
import textwrap
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

from torch import nn

from team_code.errors import InputError, log
from team_code.methods.method import Method
from team_code.methods.own.faults import line_of, located_faults
from team_code.methods.own.importing import import_by_name, import_file
from team_code.methods.own.naming import MethodName, installed_methods
from team_code.methods.own.plain import plain_method
from team_code.methods.own.sources import read_source, source_files, syntax_digest, text_digest


@dataclass(frozen=True)
class Code:
    """A user's `Method` or plain network.

    Attributes:
        name: What a model calls its method, such as "net.py:Net".
        definition: The class, or a function that builds a network.
        method_type: The method, which for a plain network is made around it.
        files: The file that defines it, and the others of its project that this imports.
        file_sources: Their text. It is empty for a class in a script or a notebook, whose other lines change.
        class_sources: The text of the class alone, if Python has it.
    """

    name: str
    definition: Callable[..., Any]
    method_type: type[Method[Any]]
    files: tuple[str, ...]
    file_sources: tuple[str, ...]
    class_sources: tuple[str, ...]

    def to_json(self, scope: str = "") -> dict[str, str]:
        """What a model folder records. `scope` says what the digests cover: "files" or "class"."""
        scope = scope or ("files" if self.file_sources else "class")
        sources = self.file_sources if scope == "files" else self.class_sources
        digests = {"digest": syntax_digest(sources), "text_digest": text_digest(sources)} if sources else {}
        return {"class": self.definition.__name__, "scope": scope, **digests}


def faults_of(code: Code | None) -> AbstractContextManager[None]:
    """Raise an error in this code as an InputError that names its line."""
    return located_faults(code.files) if code else nullcontext()


def load_code(name: MethodName) -> Code:
    """Run the code that this names.

    Raises:
        InputError: If it cannot be found or run, or is neither a network nor a method.
    """
    if not isinstance(name, str):
        return described(name, None)
    place, _, attribute = (name if ":" in name else installed_methods().get(name, name)).rpartition(":")
    if not place or not attribute.isidentifier():
        raise InputError(f"--method {name}: name the class after a colon, as in net.py:Net.")
    if place.endswith(".py"):
        module, name = import_file(Path(place).expanduser()), f"{Path(place).name}:{attribute}"
    else:
        module = import_by_name(place)
    if not hasattr(module, attribute):
        own = [
            key for key, value in vars(module).items() if getattr(value, "__module__", "") == module.__name__
        ]
        raise InputError(f"{place}: has no {attribute}. It defines: {', '.join(own) or 'nothing'}.")
    return described(getattr(module, attribute), name, module)


def described(definition: Any, name: str | None, module: ModuleType | None = None) -> Code:
    is_class = inspect.isclass(definition)
    if not (issubclass(definition, Method | nn.Module) if is_class else inspect.isfunction(definition)):
        raise InputError(
            f"{name or type(definition).__name__}: is not a subclass of torch.nn.Module or of Method. "
            "Give the class itself, and not an instance."
        )
    name = name or f"{definition.__module__}:{definition.__name__}"
    module = module or sys.modules.get(definition.__module__)
    path = Path(getattr(module, "__file__", None) or "")
    files = source_files(path) if path.suffix == ".py" and path.is_file() else []
    is_in_script = definition.__module__ == "__main__" or "<locals>" in definition.__qualname__
    class_sources = []
    with suppress(OSError, TypeError):
        class_sources.append(textwrap.dedent(inspect.getsource(definition)))
    # In a notebook, only a class's functions know where they were typed.
    functions = filter(inspect.isfunction, [definition, *vars(definition).values()])
    typed_in = [function.__code__.co_filename for function in functions if not files]
    return Code(
        name,
        definition,
        checked_method(definition)
        if is_class and issubclass(definition, Method)
        else plain_method(definition),
        (*map(str, files), *typed_in),
        () if is_in_script else tuple(map(read_source, files)),
        tuple(class_sources),
    )


def checked_method(kind: type[Method[Any]]) -> type[Method[Any]]:
    lacking = sorted(kind.__abstractmethods__) + ["presets"] * (not hasattr(kind, "presets"))
    if lacking:
        raise line_of(kind).fault(f"this method must also define {', '.join(lacking)}.")
    return kind


def matching_code(method: str, needed: dict[str, str], named: Sequence[MethodName], where: Path) -> Code:
    """Of the code that the user named, that which a model was trained with.

    Args:
        method: The model's name for its method.
        needed: What `Code.to_json` gave in training.
        named: What the user named. Nothing else is run.
        where: The model's description, for messages.
    """
    alike = [code for code in map(load_code, named) if code.definition.__name__ == needed["class"]]
    if not alike:
        raise InputError(
            f"{where}: needs the code {method}, which a model folder never runs by itself. If you trust that "
            f"code, name it: with --method {method}, or as `method` in twelvelead.toml."
        )
    for code in alike:
        now = code.to_json(needed["scope"])
        if "digest" not in needed or now.get("digest") == needed["digest"]:
            if "digest" in needed and now["text_digest"] != needed["text_digest"]:
                log.warning(
                    "%s has changed since %s was trained, in comments or layout.", code.name, where.parent
                )
            return code
    digest = alike[0].to_json(needed["scope"]).get("digest")
    raise InputError(
        f"{where}: {alike[0].name} has changed since this model was trained. Name the code as it was, or "
        "train again. If the change cannot alter the results, replace the digest "
        f"{needed['digest']} by {digest} in that file."
    )
