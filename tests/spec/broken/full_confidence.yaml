# line 5: no sample gives certainty
code: ../code.yaml
keep: all
guarantees:
  budget: {kind: revenue, min_change: 0%, confidence: 100%}
