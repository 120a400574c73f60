# The second step. In a chain it needs no `code`: today's law is what the first step left.
version: 1
name: End the healthcare benefits
keep: all
repeal: [healthcare_single, healthcare_couple]

rules:
  income_tax:
    kind: brackets
    label: Income tax
    input: income
    thresholds: [0, 50_000, 100_000]
    rate: {min: 0%, max: 60%}
    ascending: true
  basic_income:
    kind: benefit
    label: Basic income
    amount: {min: 0, max: 3_000}

guarantees:
  # Measured from the first step's law.
  small_step: {kind: net_income, min_change: -3%, label: Nobody loses much in this step}
  # Measured from the law before the first step.
  small_journey: {kind: net_income, against: original, min_change: -4%, label: Nobody loses much over both steps}

objectives:
  - minimize: revenue_loss
