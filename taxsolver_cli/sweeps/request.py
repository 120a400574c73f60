"""What a sweep is asked to solve, before any reform or data is read."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from taxsolver_cli.spec.models.sweep import Grid, SweepSpec, Vary, grids_of
from taxsolver_cli.spec.yaml.load import load_document, spec_kind


@dataclass(frozen=True)
class Request:
    spec: Path
    reform: Path
    name: str | None
    grids: Sequence[Grid]
    overrides: Sequence[str]
    """For the reform, at every point."""

    @property
    def varied(self) -> list[str]:
        return list(dict.fromkeys(path for grid in self.grids for path in grid.places))

    @property
    def size(self) -> int:
        return sum(grid.size for grid in self.grids)


def read_request(spec: Path, vary: Vary, overrides: Sequence[str]) -> Request:
    """`spec` is a reform or a sweep. Overrides of `reform` and `grids` are for the sweep spec itself."""
    if spec_kind(spec) != "sweep":
        return Request(spec, spec, None, grids_of(None, vary), overrides)
    own = [override for override in overrides if re.match(r"\s*(reform|grids)\s*[.=\[]", override)]
    sweep = load_document(SweepSpec, spec, own)
    others = [override for override in overrides if override not in own]
    return Request(spec, sweep.resolve(sweep.spec.reform), sweep.spec.name, grids_of(sweep, vary), others)
