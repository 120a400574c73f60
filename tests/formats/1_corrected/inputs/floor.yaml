code: millions.yaml
keep: []
rules:
  tax: {kind: brackets, input: income, thresholds: [0], rate: {min: 0%, max: 90%}}
guarantees:
  floor: {kind: net_income, min_change: -2%}
objectives: [{minimize: revenue_loss}]
