# The keys of specs and of result.json, by the path of their object. An object that recurs is listed once.
code:
  code: [version, name, currency, data, parameters, distribution, variables, groups, labels, rules, remainder, original]
  code.data: [tax, net_income, marginal_rate, path, person_id, household_id, units, weight, replicate_weights, census,
    income, uprate, moves_with_income, where, missing, missing_codes, text, totals, sheet, header_row, delimiter,
    decimal, thousands, encoding]
  code.data.missing.*: [fill]
  code.data.replicate_weights: [columns, formula, fay, scale, times_weight, unit]
  code.distribution: [equivalence, age, persons, poverty_line, poverty_among, groups]
  code.distribution.poverty_line: [share_of_median]
  code.original: [tax, net_income, marginal_rate, parameters, rules, remainder]
  code.parameters.*: [value, min, max, step, label, path, taxcalc]
  code.remainder: [tax, net_income, marginal_rate, parameters, minus]
  code.rules.*(benefit): [label, topic, level, applies_to, period, scale, complexity, refundable, optional, rounding,
    kind, amount, per, phase_in, phase_out]
  code.rules.*(brackets): [label, topic, level, applies_to, period, scale, complexity, refundable, optional, rounding,
    kind, input, split, interpolate, brackets, thresholds, rate, rates_from, ascending, ends_at_zero, max_brackets,
    min_gap]
  code.rules.*(deduction): [label, topic, level, applies_to, period, scale, complexity, refundable, optional, rounding,
    from, kind, amount]
  code.rules.*(exemption): [label, topic, level, applies_to, period, scale, complexity, refundable, optional, rounding,
    from, kind, start, end]
  code.rules.*(formula): [label, topic, level, applies_to, period, scale, complexity, refundable, optional, rounding,
    kind, tax, benefit, marginal]
  code.rules.*.brackets.*: [threshold, rate]
  code.rules.*.complexity: [flat]
  code.rules.*.phase_in: [input, start, end, rate]
  code.rules.*.rounding: [rate, amount, scale]
  code.rules.*.scale: [min, max, step]
  code.rules.*.thresholds: [from, to, step]
reform:
  reform: [version, name, code, keep, repeal, parameters, reuse, variables, groups, labels, rules, guarantees, objectives,
    behavior, cross_validation, scenarios, rounding, solver]
  reform.behavior: [elasticity, participation_elasticity, method, damping, tolerance, max_iterations, current_rate]
  reform.guarantees.*: [label, kind, rules]
  reform.guarantees.*(complexity): [label, kind, max]
  reform.guarantees.*(gini): [label, where, kind, against, max, max_change]
  reform.guarantees.*(losers): [label, where, more_than, more_than_amount, kind, against, max]
  reform.guarantees.*(marginal_rate): [label, where, kind, at, min, max]
  reform.guarantees.*(mean_change): [label, where, kind, against, worst, min, max]
  reform.guarantees.*(net_income): [label, where, kind, level, against, min_change, max_change, min_change_amount,
    max_change_amount, min, max]
  reform.guarantees.*(participation_rate): [label, where, kind, min, max]
  reform.guarantees.*(poverty_gap): [label, where, kind, line, worst, max]
  reform.guarantees.*(poverty_rate): [label, where, kind, among, against, max, max_change]
  reform.guarantees.*(revenue): [label, where, kind, against, min_change, max_change, min_change_amount, max_change_amount,
    confidence]
  reform.guarantees.*(tax_share): [label, kind, where, min, max]
  reform.objectives.*: [more_than, more_than_amount, minimize, maximize, where, among, aversion, weights, line,
    worst, slack, slack_amount]
  reform.reuse.*: [scale, optional, rounding]
  reform.solver: [name, time_limit, gap, effort, threads]
result:
  result: [format, status, kind, name, currency, data, warnings, implied_by, objectives, revenue, complexity, model,
    proof, conflict, ties, faults, rounding, parameters, rules, guarantees, broken, scenarios, breach_method, changes,
    poverty_gap, max_marginal_rate, behavior, revenue_by_rule, fit, stated, consolidated, seconds, distribution,
    sweep, unknown, nonlinear, points]
  result(chain): [format, status, kind, currency, planned_steps, steps, revenue, complexity, changes, parameters,
    rules, seconds, distribution]
  result(reform): [format, status, kind, error, traceback, sweep]
  result(sweep): [format, status, kind, name, currency, data, objectives, warnings, varied, grids, values, members,
    data_files, points, counts, resumed, seconds]
  result.behavior: [method, iterations, near_100_percent, negative_incomes, largest_step, revenue_change, earnings_change,
    pushed_below_zero, bracket_crossers, taxed_otherwise, true_revenue, participation, breaches]
  result.behavior.breaches.*: [guarantee, bound, level, count, excess, unit]
  result.behavior.participation: [into_work, out_of_work, pushed_below_zero]
  result.broken.*.*: [excess, unit, count, share, who]
  result.changes: [winners, losers, unchanged, largest_loss, largest_gain]
  result.complexity: [current, reform]
  result.conflict: [guarantees, minimal, sides, concessions, ways_out, limits, limits_minimal, widening, who, who_minimal,
    scenarios, enough_to_drop, implied_by]
  result.conflict.limits.*: [rule, limit, text]
  result.conflict.sides.*: [guarantee, scenario, bound, text]
  result.conflict.ways_out.*: [guarantee, bound, enough, value, text, nearest, set, blocked_at_zero]
  result.conflict.who: [households, persons, text, exempting]
  result.consolidated.*: [groups, persons, schedules, lump_sum, other_rules]
  result.consolidated.*.schedules.*: [input, level, brackets]
  result.data: [persons, households, population, sampling, notes]
  result.distribution: [gini, poverty_rate, poverty_line, poverty_among, mean_change_by_decile, standard_error_by_decile,
    change_bands, definitions]
  result.distribution.gini: [current, reform, standard_error, current_standard_error, reform_standard_error]
  result.fit: [tolerance, max_residual, mean_residual, misfit_count, misfits, misfit_residuals, rank, parameters,
    unidentified, nonlinear, values, intervals]
  result.fit.unidentified.*: [parameter, rule, threshold, reason]
  result.guarantees.*: [kind, holds, binding, bounds]
  result.guarantees.*.bounds.*: [unit, asked, achieved, binding, level, covered, binding_count, who, expected_breaches,
    margin, price]
  result.model: [class, solver, parameters, variables, binaries, nonlinear, rows, rows_generated]
  result.objectives.*: [name, value, bound, gap, achieved]
  result.points.*: [point, grid, set, status, certificate_sha256]
  result.proof: [kind, file, leaves, asked, stopped, reason]
  result.revenue: [current, reform, observed, standard_error, current_standard_error, reform_standard_error]
  result.rounding: [found, objective, cost, above_bound]
  result.rules.*: [brackets, amount, scale, period, split, interpolate]
  result.scenarios.*: [data, revenue, changes, guarantees, broken, behavior]
  result.steps.*: [name, status, objectives, revenue, complexity, changes, conflict, behavior]
  result.sweep: [key, extras, cut_short, files, summary_sha256, source_key]
  result.ties: [unique, parameters]
sweep:
  sweep: [version, name, reform, grids]
