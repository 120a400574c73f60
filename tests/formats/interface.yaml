commands:
  init: [--example, --cps, --data, --income, --json, --quiet, -q, --debug]
  check: [--data, --set, --json, --quiet, -q, --debug]
  recover: [--out, --data, --set, --no-report, --free, --tolerance, --solver, --time-limit, --prove, --no-prove,
    --write-model, --json, --quiet, -q, --debug]
  simulate: [--out, --data, --set, --no-report, --tolerance, --json, --quiet, -q, --debug]
  reform: [--out, --data, --set, --no-report, --solver, --time-limit, --prove, --no-prove, --write-model, --json,
    --quiet, -q, --debug]
  sweep: [--vary, --dry-run, --jobs, -j, --scheduler, --out, --data, --set, --no-report, --solver, --time-limit, --prove,
    --no-prove, --per-record, --full-conflict, --json, --quiet, -q, --debug]
  score: [--out, --data, --set, --no-report, --json, --quiet, -q, --debug]
  compare: [--out, --data, --no-report, --json, --quiet, -q, --debug]
  verify: [--data, --require-proof, --json, --quiet, -q, --debug]
  report: [--data, --json, --quiet, -q, --debug]
  import: [--date, --input, --benefit, --out, --json, --quiet, -q, --debug]
  export: [--to, --out, --year, --date, --status, --partial, --json, --quiet, -q, --debug]
  schema: []
functions:
  check:
    positional: [spec, data]
    keywords: [overrides]
  compare:
    positional: [runs, data]
    keywords: [out, report]
  draw_report:
    positional: [folder, data]
    keywords: []
  recover:
    positional: [spec, data]
    keywords: [overrides, out, free, tolerance, solver, time_limit, prove, report, write_model, progress]
  reform:
    positional: [spec, data]
    keywords: [overrides, out, solver, time_limit, prove, report, write_model, progress]
  reform_in_steps:
    positional: [specs, data]
    keywords: [overrides, out, solver, time_limit, prove, report, progress]
  score:
    positional: [spec, data]
    keywords: [overrides, out, report]
  simulate:
    positional: [spec, data]
    keywords: [overrides, out, tolerance, report]
  sweep:
    positional: [spec, data]
    keywords: [vary, overrides, out, jobs, scheduler, solver, time_limit, prove, per_record, full_conflict, report, dry_run,
      progress]
  to_pulp:
    positional: [spec, data]
    keywords: [overrides]
  verify:
    positional: [folder, data]
    keywords: [require_proof]
classes:
  Result: [status, exit_code, warnings, summary, households, persons, schedule, certificate, folder, write, __getitem__]
  ChainResult: [status, exit_code, summary, steps, folder, write, __getitem__]
  SweepResult: [status, exit_code, summary, table, points, folder, __getitem__]
  ComparisonResult: [status, exit_code, summary, tables, folder, __getitem__]
  Verdict: [status, exit_code, summary, proved, unproved, limits, faults, unchecked, without_proof]
choices:
  recover solver: [highs, cbc, scip, gurobi]
  reform solver: [highs, cbc, scip, gurobi]
  sweep solver: [highs, cbc, scip, gurobi]
  export to: [openfisca, policyengine, taxcalc, csv, xlsx]
  schema kind: [code, reform, sweep, result]
statuses:
  optimal: 0
  feasible: 0
  converged: 0
  exact: 0
  simulated: 0
  scored: 0
  compared: 0
  verified: 0
  valid: 0
  error: 1
  infeasible: 3
  breached: 3
  inexact: 3
  time_limit: 4
  undecided: 4
  not_converged: 4
  not_rounded: 4
  check_failed: 5
  interrupted: 130
  pending: 130
