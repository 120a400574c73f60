data: {path: people.csv, income: millions}
rules:
  tax: {kind: brackets, input: income, thresholds: [0], rate: 20%}
