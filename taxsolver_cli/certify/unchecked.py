"""What `verify` cannot work out again, and why. Any other key that it does not rebuild fails the check.

A path starts with the kind of run, and `*` stands for any one key or position. It covers all that lies under it.
"""

Keys = tuple[str, ...]

# Every run of the kind has these.
ALWAYS = {
    "*.seconds": "timings differ from run to run",
    "*.data.notes": "they describe how the file was read",
    "reform.warnings": "they are advice",
    "score.warnings": "they are advice",
    "recover.warnings": "they are advice",
    "simulate.warnings": "they are advice",
    "sweep.warnings": "they are advice",
    "reform.guarantees.*.bounds.*.price": "prices are the solver's word",
    "sweep.name": "it comes from the sweep's own spec, which is not stored",
    "sweep.resumed": "it tells how the work was done",
    "sweep.data_files": "it says where the data was; each point checks the data's hash",
}
# Only some runs have these.
SOMETIMES = {
    "*.scenarios.*.data.notes": "they describe how the file was read",
    "reform.scenarios.*.guarantees.*.bounds.*.price": "prices are the solver's word",
    "reform.model": "it describes the solver's working model",
    "reform.conflict": "which guarantees, limits and households conflict, and the ways out, are the solver's word",
    "reform.proof.reason": "it says why the run stored no proof",
    "reform.proof.asked": "it says why the run stored no proof",
    "reform.proof.stopped": "it says why the run stored no proof",
    "reform.ties": "whether other reforms are just as good is the solver's word",
    "reform.guarantees.*.bounds.*.expected_breaches": "it takes solving again with households held out",
    "reform.breach_method": "it says how the expected breaches were estimated",
    "reform.sweep": "it only serves to resume a sweep",
    "recover.stated": "the code as it stood before --free is not stored",
}
# Sentences. They are checked, unless an earlier release wrote them in other words.
WORDING = (
    "reform.scenarios.*.guarantees.*.bounds.*.who",
    "reform.guarantees.*.bounds.*.who",
    "*.distribution.definitions.*",
    "recover.fit.unidentified.*.reason",
)
WORDED_COLUMNS = ("definition",)
FILES = {
    "report.html": "`taxsolve report` draws it again from the checked figures",
    "iis.json": "its households and persons are the solver's word",
    "iis.md": "it words the conflict",
}


def matches(pattern: str, path: Keys) -> bool:
    parts = pattern.split(".")
    return len(parts) == len(path) and all(part in ("*", key) for part, key in zip(parts, path, strict=True))


def unchecked_under(path: Keys) -> dict[str, str]:
    """The patterns for the keys directly under this path, by key."""
    split = {pattern: pattern.rpartition(".") for pattern in ALWAYS | SOMETIMES}
    return {key: pattern for pattern, (parent, _, key) in split.items() if matches(parent, path)}


def listing(pattern: str) -> str:
    return f"{pattern.partition('.')[2]}: {(ALWAYS | SOMETIMES)[pattern]}."
