import json

import pytest
import yaml
from jsonschema import Draft202012Validator

from taxsolver_cli.spec.schema import json_schema
from taxsolver_cli.spec.yaml.loader import read_yaml


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", ["code", "reform"])
def test_sound_specs_validate(kind, folder):
    schema = json.loads(json.dumps(json_schema(kind)))
    Draft202012Validator.check_schema(schema)
    path = folder / f"{kind}.yaml"
    # Editors differ in what they take for a number, so both readings must pass.
    for content in (read_yaml(path).content, yaml.safe_load(path.read_text()) | {"name": 2024}):
        assert list(Draft202012Validator(schema).iter_errors(content)) == []


@pytest.mark.parametrize(
    ("kind", "right", "wrong"),
    [
        ("code", "currency:", "curency:"),
        ("code", "threshold: 0", "treshold: 0"),
        ("code", "kind: benefit", "kind: benfit"),
        ("code", "rate: 10%", "rate: 10 %%"),
        ("reform", "min_change:", "min_chnge:"),
        ("reform", "max_loss:", "max_los:"),
        ("reform", "keep: all", "keep: everything"),
    ],
)
def test_misspellings_do_not(kind, right, wrong, folder, write):
    content = read_yaml(write((folder / f"{kind}.yaml").read_text().replace(right, wrong))).content
    assert not Draft202012Validator(json_schema(kind)).is_valid(content)
