"""What the manual shows is what the command line takes, and the other way round."""

import json
import re

import click
import pytest

from taxsolver_cli.cli.main import main
from tests.docs.manual import PAGES, SPECS, arguments, blocks, commands_in, name_of, spans, text_of
from tests.support import ROOT, taxsolve

PLACEHOLDERS = {"YYYY-MM-DD": "2024-01-01", "FORMAT": "csv", "[code|reform|sweep|result]": "result"}
OPTIONS_OF_OTHER_PROGRAMS = {"--signal"}


def shown(file):
    if file in SPECS:
        return commands_in(text_of(file))
    inline = [arguments(span) for span in spans(file) if span.startswith("taxsolve ")]
    return inline + commands_in("".join(blocks(file)))


def options_of(command):
    return {
        name for option in command.params for name in (*option.opts, *option.secondary_opts) if name.startswith("--")
    }


@pytest.mark.parametrize("file", PAGES + SPECS, ids=name_of)
def test_every_command_parses(file):
    for name, *rest in shown(file):
        if name.startswith("-"):
            assert taxsolve(name).exit_code == 0
            continue
        command = main.commands[name]
        # Prose may give a command by its name alone.
        if rest:
            command.make_context(name, [PLACEHOLDERS.get(word, word) for word in rest])


def test_commands_are_found_and_a_wrong_one_is_noticed():
    assert {words[0] for page in PAGES for words in shown(page)} >= set(main.commands)
    [(name, *rest)] = commands_in("# Run it with: taxsolve verify runs/reform --prove  # why not")
    with pytest.raises(click.NoSuchOption):
        main.commands[name].make_context(name, rest)


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_every_option_named_exists(page):
    known = {"--help"}.union(*map(options_of, [main, *main.commands.values()]))
    named = {found[0] for span in spans(page) if (found := re.match(r"--[a-z-]+", span))}
    assert named - OPTIONS_OF_OTHER_PROGRAMS <= known


@pytest.mark.parametrize("name", main.commands)
def test_every_option_is_described(name):
    text = "".join(map(text_of, ["reference/outputs.md", "reference/sweeps.md", "reference/exchange.md"]))
    assert options_of(main.commands[name]) <= set(re.findall(r"--[a-z-]+", text))


@pytest.mark.parametrize("kind", ["code", "reform", "sweep"])
def test_every_key_of_a_spec_is_in_the_reference(kind):
    schema = json.loads(taxsolve("schema", kind).stdout)
    keys = {key for model in [schema, *schema.get("$defs", {}).values()] for key in model.get("properties", ())}
    shown = [text for page in PAGES if page.parent.name == "reference" for text in spans(page) + blocks(page, "yaml")]
    assert "version" in keys
    assert keys - set(re.findall(r"\w+", " ".join(shown))) == set()


@pytest.mark.parametrize("file", PAGES + SPECS, ids=name_of)
def test_overrides_of_the_examples_fit_them(file):
    for words in shown(file):
        overrides = [f"--set={words[index + 1]}" for index, word in enumerate(words) if word == "--set"]
        specs = [folder / words[1] for folder in (ROOT, file.parent) if overrides and (folder / words[1]).is_file()]
        for spec in specs:
            checked = taxsolve("check", spec, *overrides)
            assert checked.exit_code == 0, checked.stderr
