# Replaces the Dutch code of 2024 with one schedule and a choice of plain credits and benefits: first as cheaply as
# possible, then as simply. The design follows Verhagen, Schellekens and Garstka (arXiv 2508.03708), with one
# candidate added: mortgage_relief. The data is synthetic and supports no real proposal.
#
#   taxsolve reform reform.yaml
#   taxsolve reform reform.yaml --set guarantees.marginal_cap.max=70%
version: 1
name: Cap marginal rates, protect incomes, then simplify
code: code.yaml

# Every tax, deduction and credit goes, and so does the Zvw contribution.
keep: []

# Each of today's benefits may stay, within 10% of its size, or go. It still tests today's taxable income.
reuse:
  child_benefit: &within_a_tenth {scale: {min: 90%, max: 110%}, optional: true}
  child_budget: *within_a_tenth
  healthcare_allowance: *within_a_tenth
  rental_allowance: *within_a_tenth
  childcare_allowance: {scale: 100%, optional: true}

variables:
  yearly_rent: 12 * monthly_rent
  capped_rent: min(yearly_rent, 10_560)
  earners: household_sum(employee or self_employed)

groups:
  not_wealthy: assets <= 57_000
  social_tenant: social_rent
  two_earners: earners == 2
  one_earner_couple: earners == 1 and couple

# What reports call the groups, variables and columns.
labels:
  not_wealthy: households with modest assets
  social_tenant: social tenants
  two_earners: two-earner couples
  one_earner_couple: one-earner couples
  yearly_rent: the rent
  capped_rent: the rent up to the limit

# The candidates. One whose rates or amount end up at 0 is not in the new law. Each change of rate and each benefit
# weighs 1, plus 1 for every group that it is limited to.
rules:
  # At most five rising rates on gross income. The solver picks the thresholds from this list.
  income_tax:
    kind: brackets
    label: Income tax
    input: income
    thresholds:
      [0, 10_000, 20_000, 25_000, 30_000, 35_000, 50_000, 70_000, 90_000, 110_000, 150_000, 200_000, 250_000]
    rate: {min: -50%, max: 80%}
    ascending: true
    max_brackets: 5
    min_gap: 3

  # A lower rate for a group, over a stretch of its income.
  lower_earner_credit: &group_credit
    kind: brackets
    label: Credit for lower earners
    applies_to: lower_earner
    input: income
    thresholds: [0, 20_000, 30_000, 50_000, 90_000, 150_000]
    rate: {min: -50%, max: 0%}
    max_brackets: 3
    min_gap: 1
    ends_at_zero: true
  handicapped_credit: {<<: *group_credit, applies_to: handicapped, label: Disability credit}
  pensioner_credit: {<<: *group_credit, applies_to: pension_age, label: Credit for pensioners}
  self_employed_credit: {<<: *group_credit, applies_to: self_employed, label: Credit for the self-employed}
  employee_credit: {<<: *group_credit, applies_to: employee, label: Credit for employees}

  # Owners. Both rules reach one group only, so they weigh 2.
  home_tax:
    {kind: brackets, level: household, input: home_value, thresholds: [0], rate: {min: 0%, max: 10%}, complexity: 2,
     label: Tax on owned homes}
  # Pays back a share of the interest. Without it no reform exists, and the conflict report lists households with
  # large mortgages: try --set rules.mortgage_relief=null.
  mortgage_relief:
    {kind: benefit, level: household, per: mortgage_interest, amount: {min: 0, max: 0.5}, complexity: 2,
     label: Mortgage interest relief}

  # Tenants: a share of any rent up to 880 a month, or of social rent only, with an extra share for singles.
  rent: &rent {kind: benefit, level: household, per: capped_rent, amount: {min: 0, max: 1}, label: Rent benefit}
  rent_means_tested: {<<: *rent, applies_to: not_wealthy, label: Rent benefit (asset-tested)}
  rent_single: &rent_single
    {<<: *rent, applies_to: single, amount: {min: 0, max: 0.5}, label: Rent supplement for singles}
  rent_single_means_tested:
    {<<: *rent_single, applies_to: [single, not_wealthy], label: Rent supplement for singles (asset-tested)}
  social_rent: {<<: *rent, per: yearly_rent, applies_to: social_tenant, label: Social rent benefit}
  social_rent_means_tested:
    {<<: *rent, per: yearly_rent, applies_to: [social_tenant, not_wealthy], label: Social rent benefit (asset-tested)}
  social_rent_single:
    {<<: *rent_single, per: yearly_rent, applies_to: [social_tenant, single], label: Social rent supplement for singles}
  social_rent_single_means_tested:
    {<<: *rent_single, per: yearly_rent, applies_to: [social_tenant, single, not_wealthy],
     label: Social rent supplement for singles (asset-tested)}

  # Fixed sums per adult.
  per_person: &per_person {kind: benefit, amount: {min: 0, max: 5_000}, label: Basic benefit per adult}
  per_person_means_tested: {<<: *per_person, applies_to: not_wealthy, label: Basic benefit per adult (asset-tested)}
  handicapped_benefit: {<<: *per_person, applies_to: handicapped, label: Disability benefit}
  handicapped_benefit_means_tested:
    {<<: *per_person, applies_to: [handicapped, not_wealthy], label: Disability benefit (asset-tested)}
  pensioner_benefit:
    {<<: *per_person, applies_to: pension_age, amount: {min: 0, max: 10_000}, label: Benefit for pensioners}

  # Fixed sums per household.
  per_household: &per_household
    {kind: benefit, level: household, amount: {min: 0, max: 10_000}, label: Basic benefit per household}
  per_household_means_tested:
    {<<: *per_household, applies_to: not_wealthy, label: Basic benefit per household (asset-tested)}
  single_benefit: &by_type
    {<<: *per_household, applies_to: single, amount: {min: 0, max: 5_000}, label: Benefit for singles}
  two_earner_benefit: {<<: *by_type, applies_to: two_earners, label: Benefit for two earners}
  one_earner_benefit: {<<: *by_type, applies_to: one_earner_couple, label: Benefit for one-earner couples}
  single_top_up: &top_up
    {<<: *per_household, applies_to: single, amount: {min: 0, max: 1_200}, label: Top-up for singles}
  single_top_up_means_tested: {<<: *top_up, applies_to: [single, not_wealthy], label: Top-up for singles (asset-tested)}

  # Fixed sums per child, with supplements by age and for single parents.
  per_child: &per_child {<<: *per_household, per: children, label: Benefit per child}
  per_child_means_tested: {<<: *per_child, applies_to: not_wealthy, label: Benefit per child (asset-tested)}
  per_child_0_5: &supplement
    {<<: *per_child, per: children_0_5, amount: {min: 0, max: 2_500}, label: Supplement for children aged 0 to 5}
  per_child_6_11: {<<: *supplement, per: children_6_11, label: Supplement for children aged 6 to 11}
  per_child_12_15: {<<: *supplement, per: children_12_15, label: Supplement for children aged 12 to 15}
  per_child_16_17: {<<: *supplement, per: children_16_17, label: Supplement for children aged 16 or 17}
  per_child_single: {<<: *supplement, per: children, applies_to: single, label: Child supplement for single parents}
  per_child_single_means_tested:
    {<<: *supplement, per: children, applies_to: [single, not_wealthy],
     label: Child supplement for single parents (asset-tested)}

guarantees:
  # No household loses over 5% of its net income.
  income_floor: {kind: net_income, min_change: -5%, label: Income floor}
  # Everybody's household keeps at least 35 cents of their next euro.
  marginal_cap: {kind: marginal_rate, min: 0%, max: 65%, label: Limits on marginal rates}
  # Revenue, net of benefits, stays within 1.5% of today's.
  budget: {kind: revenue, min_change: -1.5%, max_change: 1.5%, label: Budget}
  # No two rules for the same purpose.
  one_child_benefit: {kind: at_most_one, rules: [per_child, child_benefit], label: One child benefit}
  one_basic_benefit:
    kind: at_most_one
    label: One basic benefit
    rules: [per_person, per_person_means_tested, per_household, per_household_means_tested, healthcare_allowance]
  one_rent_benefit:
    kind: at_most_one
    label: One rent benefit
    rules: [rent, rent_means_tested, social_rent, social_rent_means_tested, rental_allowance]
  one_top_up: {kind: at_most_one, rules: [single_top_up_means_tested, healthcare_allowance], label: One top-up}

# The simplest law among those that cost at most 1% of today's revenue more than the cheapest.
objectives:
  - {minimize: revenue_loss, slack: 1%}
  - {minimize: complexity}
