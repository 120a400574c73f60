"""The search over quadratic programs, which behavioural responses give rise to."""
