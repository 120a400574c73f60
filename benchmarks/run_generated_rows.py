"""Runs the second baseline. It starts and ends as `taxsolve` does, so that only the search differs.

python -m benchmarks.run_generated_rows reform REFORM.yaml [OPTION]...
"""

from taxsolver_cli.cli.main import main
from taxsolver_cli.cli.startup import prepare_process, run_and_leave


def with_generated_rows() -> None:
    prepare_process()
    from benchmarks.generated_rows import GeneratedRows
    from taxsolver_cli.run import reform

    reform.search_for = GeneratedRows
    main()


if __name__ == "__main__":
    run_and_leave(with_generated_rows)
