import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

from taxsolver_cli import limits
from taxsolver_cli.spec.yaml.load import load_code

DATA = "data: {income: gross}\n"
# The kernel ends this process if a refusal takes over 500 MB, or 30 s of processor time in all.
CAPPED = """
import json, pathlib, resource, sys
resource.setrlimit(resource.RLIMIT_AS, (500 << 20, 500 << 20))
resource.setrlimit(resource.RLIMIT_CPU, (30, 30))
from taxsolver_cli.errors import InputError
from taxsolver_cli.spec.yaml.load import load_code
messages = {}
for name in sys.argv[1:]:
    try:
        load_code(pathlib.Path(name))
    except InputError as error:
        messages[pathlib.Path(name).stem] = str(error)
print(json.dumps(messages))
"""


def variable(expression):
    return f"{DATA}variables:\n  x: '{expression}'\n"


def growing(first, template, count):
    return f"a0: &a0 {first}\n" + "".join(
        f"a{i + 1}: &a{i + 1} {template.replace('@', f'*a{i}')}\n" for i in range(count)
    )


OVERSIZED = {
    "file": ("#" * (limits.SPEC_BYTES + 1), "too large"),
    "brackets": ("a: " + "[" * 500_000, "levels deep"),
    "dashes": ("- " * 500_000, "levels deep"),
    "aliases": (growing("x", "[@, @, @, @, @, @, @, @, @]", 30), "aliases"),
    "merges": (growing("{x: 1}", "{a: @, b: @, <<: @}", 30), "aliases"),
    "aliased_text": (growing("x" * 500_000, "[@, @]", 20), "aliases"),
    "aliased_depth": (growing("x", "[@]", 500), "levels deep"),
    "key": (f"? {'k' * 500_000}\n: 1", "at most 200 characters"),
    "digits": (f"{DATA}rules:\n  a: {{kind: benefit, amount: {'9' * 500_000}}}", "too large"),
    "almost_digits": (f"{DATA}rules:\n  a: {{kind: benefit, amount: {'9' * 500_000}x}}", "not a number"),
    "unknown_keys": (DATA + "".join(f"key_{i}: 1\n" for i in range(5_000)), "only the first 100"),
    "duplicate_keys": ("a: 1\n" * 5_000, "given twice"),
    "long_expression": (variable("x+" * 200_000 + "x"), "20,000 characters"),
    "long_sum": (variable("x+" * 9_000 + "x"), "100 deep"),
    "signs": (variable("-" * 19_000 + "x"), "100 deep"),
    "parentheses": (variable("(" * 9_000 + "x" + ")" * 9_000), "100 deep"),
    "long_number": (variable("9" * 19_000 + " x"), "cannot read"),
    "tower": (variable("9 ** 9 ** 9 ** 9"), "power"),
    "grid": (
        f"{DATA}rules:\n  a: {{kind: brackets, input: x, thresholds: {{from: 0, to: 1e18, step: 1e-300}}}}",
        "1,000",
    ),
}


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's resource limits")
def test_oversized_specs_are_refused_within_a_cap_on_memory_and_time(write):
    paths = [write(text, f"{name}.yaml") for name, (text, _) in OVERSIZED.items()]
    messages = json.loads(subprocess.check_output([sys.executable, "-c", CAPPED, *paths], timeout=300))
    assert [name for name, (_, words) in OVERSIZED.items() if words not in messages.get(name, "")] == []
    assert max(map(len, messages.values())) < 50_000


def test_a_spec_at_the_limits_loads(write):
    text = variable("x+" * limits.EXPRESSION_DEPTH + "x")
    text += f"rules:\n  a: {{kind: brackets, input: x, thresholds: {{from: 1, to: {limits.THRESHOLDS}, step: 1}}}}"
    assert len(load_code(write(text)).spec.rules["a"].edges) == limits.THRESHOLDS


def test_the_manual_states_each_limit_that_it_names():
    page = (Path(__file__).parents[2] / "docs/reference/limits.md").read_text()
    stated = re.findall(r"\| ([\d,e]+)[^|]* \| `([A-Z_]+)` \|", page)
    assert len(stated) >= 18
    assert {name: float(value.replace(",", "")) for value, name in stated} == {
        name: getattr(limits, name) for _, name in stated
    }
