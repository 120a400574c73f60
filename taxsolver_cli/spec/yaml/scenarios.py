"""The reform and the tax code as they read in one scenario."""

from taxsolver_cli.spec.document import Document, Keys
from taxsolver_cli.spec.models.code import CodeSpec
from taxsolver_cli.spec.models.reform import ReformSpec
from taxsolver_cli.spec.models.scenarios import DATA_PATH, changes_in
from taxsolver_cli.spec.yaml.dump import content_of
from taxsolver_cli.spec.yaml.load import parameters_of
from taxsolver_cli.spec.yaml.overrides import Override
from taxsolver_cli.spec.yaml.tree import Node, tree_of
from taxsolver_cli.spec.yaml.validate import validated


def keys_of(reform: Document[ReformSpec], name: str, start: str) -> Keys:
    """Where a scenario first writes a path that starts like this, or else the scenario itself."""
    found = (keys for path, keys, _ in changes_in(reform.content["scenarios"][name]) if path.startswith(start))
    return ("scenarios", name, *next(found, ()))


def _changes(reform: Document[ReformSpec], name: str) -> dict[str, Node]:
    """Each value knows its line in the reform, so that is where its faults are reported."""
    root = tree_of({"scenarios": {name: reform.content["scenarios"][name]}}, str(reform.path), reform.places)
    found = {}
    for path, keys, _ in changes_in(reform.content["scenarios"][name]):
        node = root
        for key in ("scenarios", name, *keys):
            node = node.value[key]
        found[path] = node
    return found


def scenario_code(reform: Document[ReformSpec], code: Document[CodeSpec], name: str) -> Document[CodeSpec]:
    """It still names the base data. A scenario's own file is relative to the reform, so the caller finds that."""
    overrides = [
        Override(tuple(path.split(".")[1:]), node)
        for path, node in _changes(reform, name).items()
        if path.startswith("code.") and path != DATA_PATH
    ]
    if not overrides:
        return code
    tree = tree_of(code.content or content_of(code.spec), str(code.path), code.places)
    return validated(CodeSpec, tree, code.path, overrides, [])


def scenario_reform(reform: Document[ReformSpec], code: Document[CodeSpec], name: str) -> Document[ReformSpec]:
    """`code` is the scenario's, whose parameters the guarantees read. Objectives belong to the base data alone."""
    changes = _changes(reform, name).items()
    overrides = [Override(tuple(path.split(".")), node) for path, node in changes if not path.startswith("code.")]
    content = {key: value for key, value in reform.content.items() if key not in ("scenarios", "objectives")}
    with parameters_of(code):
        return validated(ReformSpec, tree_of(content, str(reform.path), reform.places), reform.path, overrides, [])
