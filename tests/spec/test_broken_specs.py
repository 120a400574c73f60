"""Each file in broken/ holds one mistake. Its first line gives the line at fault and words of the message."""

import re
from pathlib import Path

import pytest
import yaml

from taxsolver_cli.errors import InputError
from taxsolver_cli.spec.yaml import loader
from taxsolver_cli.spec.yaml.load import load_code, load_reform

BROKEN = sorted((Path(__file__).parent / "broken").glob("*.yaml"))
# PyYAML falls back on its Python parser where it was built without libyaml.
PARSERS = list(dict.fromkeys([loader.PARSER, yaml.SafeLoader]))


@pytest.mark.parametrize("parser", PARSERS, ids=lambda parser: parser.__name__)
@pytest.mark.parametrize("path", BROKEN, ids=lambda path: path.stem)
def test_one_mistake_gets_one_message_with_its_line(path, parser, monkeypatch):
    monkeypatch.setattr(loader, "PARSER", parser)
    lines = path.read_text(encoding="utf-8").splitlines()
    line, words = re.fullmatch(r"# line (\d+): (.*)", lines[0]).groups()
    load = load_reform if lines[1].startswith("code:") else load_code
    with pytest.raises(InputError) as caught:
        load(path)
    assert len(caught.value.problems) == 1, str(caught.value)
    problem = caught.value.problems[0]
    assert (problem.place.file, problem.place.line) == (str(path), int(line)), str(problem)
    assert problem.place.text == lines[int(line) - 1].strip()
    assert problem.remedy
    for phrase in words.split(" | "):
        assert phrase in f"{problem.cause} {problem.remedy}"
