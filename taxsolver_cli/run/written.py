"""Writes a law as `schedule.yaml` and reads it back, so that what is checked is what was written."""

from pathlib import Path

from taxsolver_cli.certify.certificate import SCHEDULE_FILE
from taxsolver_cli.law.law import Law
from taxsolver_cli.law.schedule import schedule_content
from taxsolver_cli.law.study import Study
from taxsolver_cli.spec.models.code import CodeSpec
from taxsolver_cli.spec.yaml.dump import dump_yaml
from taxsolver_cli.spec.yaml.load import document_from_text


def write_schedule(study: Study, law: Law, header: str) -> tuple[bytes, Law]:
    text = dump_yaml(schedule_content(study, law), header)
    return text.encode(), Law.of(document_from_text(CodeSpec, text, Path(SCHEDULE_FILE)))
