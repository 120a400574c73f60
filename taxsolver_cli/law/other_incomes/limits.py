"""What a promise about other incomes does and does not cover, in words."""

from collections.abc import Iterator

from taxsolver_cli.law.other_incomes.reading import unfollowed
from taxsolver_cli.law.study import ReformStudy
from taxsolver_cli.spec.models.guarantees import MarginalRateGuarantee, ParticipationRateGuarantee


def at_all_incomes(study: ReformStudy) -> list[str]:
    guarantees = study.spec.guarantees.items()
    return [name for name, g in guarantees if isinstance(g, MarginalRateGuarantee) and g.at == "all_incomes"]


def unfollowed_warnings(study: ReformStudy) -> Iterator[str]:
    names = [name for name, g in study.spec.guarantees.items() if isinstance(g, ParticipationRateGuarantee)]
    if (names := at_all_incomes(study) + names) and (rules := unfollowed(study.draft)):
        yield (
            f"What is known only from a column of the data cannot be followed to other incomes: {', '.join(rules)}. "
            f"For {', '.join(names)} it keeps its amount there, so its tapers and cliffs are not seen. "
            "Write it as a rule that reads income."
        )


def income_limits(study: ReformStudy) -> Iterator[str]:
    if names := at_all_incomes(study):
        yield (
            f"Marginal rates are checked at all incomes for {', '.join(names)}, varying one person's income at a time. "
            "Otherwise they are checked at the observed incomes only."
        )
    else:
        yield "Marginal rates are checked at the observed incomes only, not between them."
    yield from unfollowed_warnings(study)
