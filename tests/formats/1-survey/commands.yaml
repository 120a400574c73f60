# The command with which commit 5c2572d wrote each folder here, from this folder and with `--out NAME --no-report`.
# The per-record files, which are optional, were left out.
poverty: reform inputs/poverty.yaml
credits: "reform inputs/poverty.yaml --prove --set rules.basic.refundable=false
  --set 'objectives=[{minimize: revenue_loss}]' --set guarantees.cap=null"
rounded: "reform inputs/poverty.yaml --set 'rounding={rate: 0.5%, amount: 10}' --set 'objectives=[
  {minimize: income_change, slack: 1_000}, {minimize: max_loss}]' --set guarantees.budget.min_change=3%"
# Each of these rests on a number that the release got wrong.
rounding_slopes: reform inputs/capped.yaml
decimal_arithmetic: "simulate inputs/flat.yaml
  --set 'rules.aid={kind: benefit, amount: 5_000, per: income <= 138% * 21_150}'"
scaled_tolerance: "reform inputs/capped.yaml --set code.data.income=millions --set rules.tax.input=income
  --set 'guarantees={floor: {kind: net_income, min_change: -2%}}'"
