"""A kind that the specs know but the compiler's table lacks stops the import."""

import runpy
from typing import Literal

import pytest

from taxsolver_cli.compiler import guarantees, objectives
from taxsolver_cli.spec.models import guarantees as models
from taxsolver_cli.spec.models import reform


def test_a_guarantee_without_a_module_fails_at_import(monkeypatch):
    class Forgotten(models.BaseGuarantee):
        kind: Literal["forgotten"]

    monkeypatch.setattr(models, "AnyGuarantee", models.AnyGuarantee | Forgotten)
    with pytest.raises(TypeError, match=r"must both have.*forgotten"):
        runpy.run_path(guarantees.__file__)


def test_an_objective_without_a_module_fails_at_import(monkeypatch):
    monkeypatch.setattr(reform, "Measure", Literal[reform.Measure, "forgotten"])
    with pytest.raises(TypeError, match=r"must both have.*forgotten"):
        runpy.run_path(objectives.__file__)
