"""Writes configuration.md from the configuration's models: python docs/write_configuration.py"""

import ast
import inspect
import json
import types
from collections.abc import Iterator
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo
from pydantic_core import to_jsonable_python

from agescale.runner.settings import Config

PAGE = Path(__file__).with_name("configuration.md")
_HEAD = """\
# Configuration

<!-- Written by docs/write_configuration.py from the settings' docstrings. -->

Look up any key of `config.yaml`. Paths are relative to that file, depths are in metres, and ages in
years before 1950. An unknown key is an error. A block that holds the keys of another links to it.
"""
_WORDS = {int: "integer", float: "number", str: "text", bool: "true or false", Path: "path"}
Block = type[BaseModel]


def _is_block(kind: Any) -> bool:
    return isinstance(kind, type) and issubclass(kind, BaseModel)


def _blocks_in(kind: Any) -> Iterator[Block]:
    if _is_block(kind):
        yield kind
    for part in get_args(kind):
        yield from _blocks_in(part)


def _title(block: Block) -> str:
    """Where blocks have the same name, that of their method or study goes in front."""
    if sum(other.__name__ == block.__name__ for other in _all_blocks()) > 1:
        return block.__module__.split(".")[2].title() + block.__name__
    return block.__name__


def _link(block: Block) -> str:
    return f"[{_title(block)}](#{_title(block).lower()})"


def _kind(kind: Any) -> str:
    origin, parts = get_origin(kind), get_args(kind)
    if origin is Annotated:
        return _kind(parts[0])
    if origin is Literal:
        return ", ".join(f"`{part}`" for part in parts)
    if origin in (Union, types.UnionType):
        return " or ".join(_kind(part) for part in parts if part is not types.NoneType)
    if origin is list:
        return f"list of {_kind(parts[0])}"
    if origin is tuple:
        return f"[{', '.join(map(_kind, parts))}]"
    if origin is dict:
        return "block" if parts[1] is Any else f"name: {_kind(parts[1])}"
    return _link(kind) if _is_block(kind) else _WORDS.get(kind, "value")


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    value = field.get_default(call_default_factory=True)
    if isinstance(value, BaseModel):
        value = value.model_dump(by_alias=True, exclude_defaults=True)
    if value is None or value in ("", [], {}):
        return ""
    text = json.dumps(to_jsonable_python(value)).replace('"', "")
    return f"`{text}`"


def _one_line(text: str | None) -> str:
    return " ".join((text or "").split()).replace("|", "\\|")


@cache
def _statements(block: type) -> list[ast.stmt]:
    try:
        return ast.parse(inspect.getsource(block)).body[0].body
    except OSError:  # made by `create_model`
        return []


def _meaning(block: Block, key: str) -> str:
    """The docstring below a key. Pydantic could find it, but would slow every start by 0.3 s."""
    owner = next(base for base in block.__mro__ if key in inspect.get_annotations(base))
    for statement, below in pairwise(_statements(owner)):
        is_key = isinstance(statement, ast.AnnAssign) and statement.target.id == key
        if is_key and isinstance(below, ast.Expr):
            return below.value.value
    return ""


def _bases(block: Block) -> list[Block]:
    """Blocks share many keys, which are listed once."""
    bases = () if block is Config else block.__bases__
    return [base for base in bases if _is_block(base) and base.model_fields]


@cache
def _all_blocks() -> list[Block]:
    """In the order of their first mention, with the tables last."""
    order: list[Block] = []

    def visit(block: Block) -> None:
        if block not in order:
            order.append(block)
            for field in block.model_fields.values():
                for inner in _blocks_in(field.annotation):
                    visit(inner)

    visit(Config)
    for block in order:
        order += [base for base in _bases(block) if base not in order]
    return sorted(order, key=lambda block: block.__module__.endswith("tables"))


def page() -> str:
    lines = [_HEAD]
    for block in _all_blocks():
        about = [_one_line(vars(block).get("__doc__"))]
        about += [f"Also has the keys of {_link(base)}." for base in _bases(block)]
        lines.append(f"## {_title(block)}\n")
        if any(about):
            lines.append(" ".join(about).strip() + "\n")
        rows = [
            f"| `{field.alias or key}` | {_kind(field.annotation)} | {_default(field)} "
            f"| {_one_line(field.description or _meaning(block, key))} |"
            for key, field in block.model_fields.items()
            if not any(key in b.model_fields for b in _bases(block)) or key in block.__annotations__
        ]
        if rows:
            lines += ["| Key | Value | Default | Meaning |", "|---|---|---|---|", *rows, ""]
    return "\n".join(lines)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
