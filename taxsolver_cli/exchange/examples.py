"""Copies a folder of `specs/`, with every file that it names, to a folder that stands on its own."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from taxsolver_cli.errors import InputError, Problem, did_you_mean
from taxsolver_cli.exchange.files import ANOTHER_FOLDER, Written, require_free, shell_word, write_new
from taxsolver_cli.law.rules import kind_of
from taxsolver_cli.spec.yaml.load import load_code, spec_kind
from taxsolver_cli.spec.yaml.loader import read_yaml

DEFAULT = "demo"
UNITED_STATES = "united-states"
CPS_FILE = "us_cps_2024.parquet"
_PACKAGE = Path(__file__).resolve().parent.parent


def specs_folder() -> Path:
    """A wheel carries the examples inside the package, and a checkout has them beside it."""
    carried = _PACKAGE / "examples" / "specs"
    return carried if carried.is_dir() else _PACKAGE.parent / "specs"


def example_names() -> list[str]:
    return sorted({path.parent.name for path in specs_folder().glob("*/*.yaml")})


def init_example(folder: Path, example: str = DEFAULT, cps: bool = False) -> Written:
    """With `cps`, the United States example gets the real survey file in place of its sample."""
    if example not in (known := example_names()):
        raise InputError(Problem(f"there is no example '{example}'", did_you_mean(example, known)))
    if cps and example != UNITED_STATES:
        raise InputError(Problem(f"the example '{example}' does not run on the CPS", f"Use --example {UNITED_STATES}."))
    own = sorted(path for path in (specs_folder() / example).glob("[!.]*") if path.is_file())
    names = _names_in_copy(own)
    if cps:
        names |= {path: CPS_FILE for path in names if path.suffix == ".parquet"}
    contents = {folder / name: _copy_of(path, names) for path, name in names.items()}
    if cps:
        from taxsolver_cli.exchange.cps import cps_parquet

        require_free({**contents, folder / CPS_FILE: None}, ANOTHER_FOLDER)
        contents[folder / CPS_FILE] = cps_parquet()
    return Written(write_new(contents, ANOTHER_FOLDER), _next_commands(own, folder))


def _names_in_copy(own: list[Path]) -> dict[Path, str]:
    """A file from another folder keeps its name if that is free, and else gets its folder's name in front."""
    names, waiting = {path: path.name for path in own}, list(own)
    while waiting:
        for _, target in _references(waiting.pop(0)):
            if target not in names:
                names[target] = f"{target.parent.name}.{target.name}" if target.name in names.values() else target.name
                waiting.append(target)
    return names


def _references(spec: Path) -> Iterator[tuple[slice, Path]]:
    """Each value in a spec that is the path of a file: where it stands, and that file."""
    for token in yaml.scan(spec.read_text(encoding="utf-8")) if spec.suffix == ".yaml" else ():
        if isinstance(token, yaml.ScalarToken) and "." in token.value:
            target = os.path.normpath(spec.parent / token.value)
            if os.path.isfile(target):  # noqa: PTH113 (Path.is_file raises at a long expression)
                yield slice(token.start_mark.index, token.end_mark.index), Path(target)


def _copy_of(path: Path, names: dict[Path, str]) -> bytes:
    if path.suffix != ".yaml":
        return path.read_bytes()
    text = path.read_text(encoding="utf-8")
    for span, target in reversed(list(_references(path))):
        text = text[: span.start] + names[target] + text[span.stop :]
    # Comments give commands as they are typed in a checkout.
    return text.replace(f" specs/{path.parent.name}/", " ").encode()


def _next_commands(own: list[Path], folder: Path) -> tuple[str, ...]:
    commands: list[list[str]] = []
    for spec in (path for path in own if path.suffix == ".yaml"):
        # A reform that names no code is the next step of a chain.
        if (command := _command_for(spec)) != "reform" or "code" in read_yaml(spec).content or not commands:
            commands.append([command])
        commands[-1].append(shell_word(folder / spec.name))
    commands.sort(key=lambda words: ("recover", "simulate", "reform", "score", "sweep").index(words[0]))
    return tuple(" ".join(["taxsolve", *words]) for words in commands)


def _command_for(spec: Path) -> str:
    if (kind := spec_kind(spec)) != "code":
        return "score" if kind == "reform" and _is_draft(read_yaml(spec).content) else kind
    own_rates = [rule for rule in load_code(spec).spec.rules.values() if not kind_of(rule).rates_from]
    return "simulate" if all(rule.is_stated for rule in own_rates) else "recover"


def _is_draft(reform: dict[str, Any]) -> bool:
    """Whether a reform only gives parameters new values, which leaves nothing to choose."""
    has_ranges = any(isinstance(entry, dict) and "min" in entry for entry in reform.get("parameters", {}).values())
    return not (has_ranges or reform.keys() & {"rules", "reuse", "objectives"})
