# First the cheapest law that keeps the promises, then the simplest one that costs at most 1% of revenue more.
# Run it with: taxsolve reform specs/simplify/reform.yaml
version: 1
name: Cheapest first, then simplest
code: ../demo/code.yaml
keep: []

# Today's benefits may shrink, grow or go.
reuse:
  healthcare_single: {scale: {min: 50%, max: 150%}, optional: true}
  healthcare_couple: {scale: {min: 50%, max: 150%}, optional: true}
  child_benefit: {scale: {min: 50%, max: 150%}, optional: true}

rules:
  # The reform picks at most four brackets from this grid, at least 20,000 wide.
  income_tax:
    kind: brackets
    label: Income tax
    input: income
    thresholds: {from: 0, to: 120_000, step: 10_000}
    rate: {min: 0%, max: 60%}
    ascending: true
    max_brackets: 4
    min_gap: 1
  basic_income:
    kind: benefit
    label: Basic income
    amount: {min: 500, max: 5_000}
    optional: true

guarantees:
  nobody_loses_much: {kind: net_income, min_change: -5%, label: Nobody loses much}
  work_pays: {kind: marginal_rate, max: 55%, at: all_incomes, label: Work pays}
  one_way_to_help_singles:
    {kind: at_most_one, rules: [basic_income, healthcare_single], label: One way to help single people}

objectives:
  - {minimize: revenue_loss, slack: 1%}
  - {minimize: complexity}
