"""Sizes past which input is refused. Each is far above real use; docs/reference/limits.md lists them."""

SPEC_BYTES = 2_000_000
SPEC_NESTING = 40
SPEC_VALUES = 200_000  # after aliases are expanded
KEY_LENGTH = 200
PROBLEMS = 100  # listed for one spec
EXPRESSION_LENGTH = 20_000
EXPRESSION_DEPTH = 100
DEFINITION_DEPTH = 50  # variables, groups and rules that read one another
POWER = 16
MAGNITUDE = 1e18
COUNT = 1_000_000  # whole numbers, such as max_brackets
THRESHOLDS = 1_000
OPEN_PARAMETERS = 5_000
HOUSEHOLD_SIZE = 200
SWEEP_POINTS = 10_000
SCENARIOS = 100
PROOF_LEAVES = 500_000
PROOF_BYTES = 1_000_000_000  # unpacked
CREDIT_BINARIES = 2_000
HEADCOUNT_BINARIES = 1_000  # past these, only the search for reforms goes on
GINI_BINARIES = 200  # households that could end on either side of zero
NONLINEAR_PARAMETERS = 250
PRODUCTS = 200  # of nonlinear parameters; with more, they count as error
RESPONDING_PARAMETERS = 10  # that move incomes; with more, the simulated method searches locally
RESPONDING_SIZE = 1_000_000  # the same for persons times the square of their number
EFFORT = 8_000  # of a global search, in small linear programs; about a minute
