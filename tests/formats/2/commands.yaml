# The command that wrote each folder here, from this folder and with `--out NAME`, and the status that it ended with.
# All but the sweep were written with `--no-report`. The per-record files, which are optional, were kept only for `score`.
# The recorded place of the data, /example, does not exist, so each folder is read as one that has moved.
score: [breached, score inputs/draft.yaml]
nonlinear: [optimal, reform inputs/nonlinear.yaml]
nonlinear_conflict: [infeasible, "reform inputs/nonlinear.yaml --set 'guarantees.budget={kind: revenue, min_change: 4%}'"]
nonlinear_recovery: [exact, "recover inputs/code.yaml --set data.tax=paid
  --set 'parameters.allowance={min: 5_000, max: 15_000}' --set 'parameters.taper={min: 0%, max: 30%}'"]
thresholds: [optimal, "reform inputs/linear.yaml --set 'rules.tax.thresholds=[0, {min: 20_000, max: 40_000}]'"]
headcount: [optimal, "reform inputs/linear.yaml --set 'guarantees.few={kind: losers, max: 90%}'"]
measures: [optimal, "reform inputs/linear.yaml --set 'guarantees.equal={kind: gini, max_change: -6%}'
  --set 'guarantees.poorest={kind: mean_change, where: today.decile <= 3, min: 2%}'"]
work: [optimal, "reform inputs/linear.yaml --set 'guarantees.cap={kind: marginal_rate, max: 50%, at: all_incomes}'
  --set 'guarantees.pays={kind: participation_rate, max: 38%}'"]
responses: [optimal, "reform inputs/nonlinear.yaml --set 'parameters={basic_rate: {min: 20%, max: 35%}}'
  --set 'behavior={elasticity: 0.2, method: simulated}'"]
scenarios: [optimal, "reform inputs/linear.yaml --set 'scenarios={slump: {code.data.uprate.gross: -10%}}'"]
confidence: [optimal, "reform inputs/linear.yaml --set guarantees.budget.confidence=95%
  --set 'objectives=[{minimize: poverty_gap, line: 20_000}]'"]
sweep: [optimal, "sweep inputs/nonlinear.yaml --jobs 1 --set 'guarantees.budget={kind: revenue, min_change: 0%}'
  --vary guarantees.budget.min_change=0%,4%,8%"]
comparison: [compared, compare score nonlinear]
