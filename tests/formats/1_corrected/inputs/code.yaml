data: {path: people.csv, income: pay}
rules:
  tax: {kind: brackets, input: income, thresholds: [0], rate: 20%}
  aid: {kind: benefit, amount: 5_000, per: income <= 140% * line}
