/* The dual simplex of portable.py, compiled. It takes the same steps under the same names; tableau.py has the terms.
 *
 * A pivot on a table this small takes a few microseconds, so in NumPy the calls cost several times the arithmetic.
 * No sum is reordered or fused, so the answer does not depend on the processor's vector instructions.
 */
#define PY_SSIZE_T_CLEAN
#include <Python.h>
#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) && !defined(__clang__)
#define VECTORISED __attribute__((target_clones("avx2", "default")))
#else
#define VECTORISED
#endif

typedef Py_ssize_t Index;
/* In the order of ENDINGS in compiled.py. */
typedef enum { SOLVED, CUTOFF, RAY, STALLED } Ending;
/* Rows are padded with zeros to a multiple of this many entries, which fill one cache line. */
#define LANES 8
#define CACHE_LINE 64
/* Such an entry is what rounding has left of a zero. A third of the rows have one, and a pivot skips them. */
#define NOISE 1e-13

typedef struct {
    Index width, rows;
    const Index *starts, *columns;
    const double *entries, *limits, *closeness;
} Lp;

typedef struct {
    double nearly, least_pivot;
    Index spare_rows, rows_per_check;
} Settings;

typedef struct {
    double nearness, slack;
    Index row;
} Candidate;

typedef struct {
    Lp lp;
    Settings settings;
    Index rows, columns, stride, pivots_left;
    double *costs, *table; /* Each row holds its columns, then the 1, then its value. */
    double *entering, *fixed, *moves, *multipliers;
    Index *basic, *resting;
    Index *place; /* For each variable: r + 1 in row r, -c - 1 in column c, and otherwise 0. */
    Candidate *candidates;
} Work;

#define ROW(work, row) ((work)->table + (row) * (work)->stride)
#define ONE(work, entries) (entries)[(work)->columns]
#define VALUE(work, entries) (entries)[(work)->columns + 1]

static inline void add_multiple(double *__restrict to, const double *__restrict from, double factor, Index count) {
    for (Index at = 0; at < count; at += LANES)
        for (int lane = 0; lane < LANES; lane++) to[at + lane] += factor * from[at + lane];
}

static inline double squared_length(const double *entries, Index count) {
    double sums[LANES] = {0};
    for (Index at = 0; at < count; at += LANES)
        for (int lane = 0; lane < LANES; lane++) sums[lane] += entries[at + lane] * entries[at + lane];
    return ((sums[0] + sums[4]) + (sums[1] + sums[5])) + ((sums[2] + sums[6]) + (sums[3] + sums[7]));
}

static inline int is_nearer(const Candidate *a, const Candidate *b) {
    return a->nearness < b->nearness || (a->nearness == b->nearness && a->row < b->row);
}

/* Quickselect: moves the `most` nearest candidates to the front. Unlike qsort, it does so alike in every C library. */
static void nearest_first(Candidate *candidates, Index count, Index most) {
    Index low = 0, high = count - 1;
    while (low < high && low < most && most <= high) {
        Candidate middle = candidates[low + (high - low) / 2];
        Index left = low, right = high;
        while (left <= right) {
            while (is_nearer(&candidates[left], &middle)) left++;
            while (is_nearer(&middle, &candidates[right])) right--;
            if (left <= right) {
                Candidate swapped = candidates[left];
                candidates[left++] = candidates[right];
                candidates[right--] = swapped;
            }
        }
        if (most <= right) high = right;
        else low = left;
    }
}

/* Reads the multipliers off one row, times `sign`. `own` is the row's basic variable, or -1. */
static void multipliers(Work *work, const double *weights, double sign, Index own) {
    Index first = 2 * work->lp.width;
    for (Index column = 0; column < work->columns; column++)
        if (work->resting[column] >= first && sign * weights[column] > 0)
            work->multipliers[work->resting[column] - first] = sign * weights[column];
    if (own >= first) work->multipliers[own - first] = 1.0;
}

/* The dual ratio test: the column that raises `sign` times a row at the least cost, or -1 if none raises it. */
static Index entering(const Work *work, const double *entries, double sign) {
    Index best = -1;
    double best_help = 0.0, best_cost = 1.0, least = work->settings.least_pivot;
    for (Index column = 0; column < work->columns; column++) {
        double help = sign * entries[column], cost = fabs(work->costs[column]) + 1e-30;
        if ((help * best_cost > best_help * cost) & (help > least)) best = column, best_help = help, best_cost = cost;
    }
    return best;
}

VECTORISED static void pivot(Work *work, Index row, Index column) {
    const Index stride = work->stride;
    double *leaving = ROW(work, row), *entering = work->entering, inverse = 1.0 / leaving[column];
    for (Index at = 0; at < stride; at++) entering[at] = leaving[at] * -inverse;
    ONE(work, entering) = 0.0, entering[column] = inverse;
    /* The costs lie just before the table, as row -1. */
    for (Index other = -1; other < work->rows; other++) {
        double *entries = ROW(work, other), factor = entries[column];
        if (other != row && (other < 0 || fabs(factor) > NOISE)) {
            add_multiple(entries, entering, factor, stride);
            entries[column] = factor * inverse;
        } else {
            entries[column] = 0.0;
        }
    }
    memcpy(leaving, entering, stride * sizeof(double));
    ONE(work, leaving) = 1.0;
    Index left = work->basic[row], entered = work->resting[column];
    work->basic[row] = entered, work->place[entered] = row + 1;
    work->resting[column] = left, work->place[left] = -column - 1;
    work->pivots_left--;
}

/* Fixes a variable. Returns 0, and leaves a Farkas certificate, if it cannot take that value. */
static int fix(Work *work, Index variable, double value) {
    Index place = work->place[variable], column = -place - 1;
    if (place == 0) return 1;
    if (place > 0) {
        const double *entries = ROW(work, place - 1);
        double distance = value - VALUE(work, entries), sign = distance > 0 ? 1.0 : -1.0;
        column = entering(work, entries, sign);
        if (column < 0 && fabs(distance) > work->settings.least_pivot) {
            multipliers(work, entries, -sign, -1);
            return 0;
        }
        if (column < 0) column = entering(work, entries, -sign);
        if (column < 0) return 1;
        pivot(work, place - 1, column);
    }
    for (Index row = -1; row < work->rows; row++) {
        double *entries = ROW(work, row);
        VALUE(work, entries) += value * entries[column];
        entries[column] = 0.0;
    }
    work->costs[column] = 1.0;
    work->resting[column] = -1, work->place[variable] = 0, work->fixed[variable] = value;
    return 1;
}

/* Steepest edge: the row with the most negative value for its length, or -1 if all are met. */
VECTORISED static Index steepest(const Work *work) {
    Index best = -1;
    double nearly = work->settings.nearly, steepest = nearly * nearly;
    for (Index row = 0; row < work->rows; row++) {
        double value = VALUE(work, ROW(work, row));
        /* No row is shorter than 1, so most need not be measured. */
        if (value < 0 && value * value > steepest) {
            double steepness = value * value / squared_length(ROW(work, row), work->stride);
            if (steepness > steepest) best = row, steepest = steepness;
        }
    }
    return best;
}

static Ending iterate(Work *work, double cutoff) {
    while (VALUE(work, work->costs) < cutoff) {
        Index row = steepest(work);
        if (row < 0) return SOLVED;
        if (work->pivots_left <= 0) return STALLED;
        Index column = entering(work, ROW(work, row), 1.0);
        if (column < 0) {
            multipliers(work, ROW(work, row), -1.0, work->basic[row]);
            return RAY;
        }
        pivot(work, row, column);
    }
    return CUTOFF;
}

/* Takes in the tightest of the missing rows whose slack is below this. Returns how many. */
VECTORISED static Index add_rows(Work *work, Index most, double below) {
    const Lp *lp = &work->lp;
    Index count = 0;
    for (Index variable = 0; variable < lp->width; variable++) {
        Index place = work->place[variable];
        work->moves[variable] = place > 0 ? VALUE(work, ROW(work, place - 1)) : fmax(work->fixed[variable], 0.0);
    }
    for (Index row = 0; row < lp->rows; row++) {
        if (work->place[lp->width + row]) continue;
        double slack = lp->limits[row];
        for (Index at = lp->starts[row]; at < lp->starts[row + 1]; at++)
            slack -= lp->entries[at] * work->moves[lp->columns[at]];
        double nearness = slack * lp->closeness[row];
        if (nearness < below) work->candidates[count++] = (Candidate){nearness, slack, row};
    }
    nearest_first(work->candidates, count, most);
    if (count > most) count = most;
    for (Index number = 0; number < count; number++) {
        Index row = work->candidates[number].row;
        double *entries = memset(ROW(work, work->rows), 0, work->stride * sizeof(double));
        for (Index at = lp->starts[row]; at < lp->starts[row + 1]; at++) {
            Index place = work->place[lp->columns[at]];
            if (place > 0) add_multiple(entries, ROW(work, place - 1), -lp->entries[at], work->stride);
            if (place < 0) entries[-place - 1] -= lp->entries[at];
        }
        ONE(work, entries) = 1.0, VALUE(work, entries) = work->candidates[number].slack;
        work->basic[work->rows++] = lp->width + row;
        work->place[lp->width + row] = work->rows;
    }
    return count;
}

static Ending reoptimise(Work *work, const double *fixed, double cutoff) {
    int has_slacks = 0;
    for (Index row = 0; row < work->rows; row++) has_slacks |= work->basic[row] >= work->lp.width;
    if (!has_slacks) add_rows(work, work->settings.spare_rows, INFINITY);
    for (Index variable = 0; variable < work->lp.width; variable++)
        if (isnan(work->fixed[variable]) && !isnan(fixed[variable]) && !fix(work, variable, fixed[variable]))
            return RAY;
    Ending ending;
    do ending = iterate(work, cutoff);
    while (ending == SOLVED && add_rows(work, work->settings.rows_per_check, -work->settings.nearly));
    if (ending != RAY) multipliers(work, work->costs, 1.0, -1);
    return ending;
}

/* Marks with -1 all but the tightest of the rows that are not tight. Returns how many rows stay. */
static Index drop_loose_rows(Work *work) {
    Index count = 0, staying = work->rows, width = work->lp.width;
    for (Index row = 0; row < work->rows; row++) {
        if (work->basic[row] < width) continue;
        double nearness = VALUE(work, ROW(work, row)) * work->lp.closeness[work->basic[row] - width];
        if (!isnan(nearness)) work->candidates[count++] = (Candidate){nearness, 0.0, row};
    }
    nearest_first(work->candidates, count, work->settings.spare_rows);
    for (Index at = work->settings.spare_rows; at < count; at++) work->basic[work->candidates[at].row] = -1, staying--;
    return staying;
}

/* Copies a row without the columns of fixed variables, whose positions are listed in `gaps`. */
static char *copy_row(char *to, const Work *work, const double *entries, const Index *gaps, Index count) {
    for (Index gap = 0, from = 0; gap <= count; gap++) {
        Index until = gap < count ? gaps[gap] : work->columns + 2;
        memcpy(to, entries + from, (until - from) * sizeof(double));
        to += (until - from) * sizeof(double), from = until + 1;
    }
    return to;
}

/* The bytes of the optimal tableau's table, basic, resting and fixed. */
static PyObject *trimmed(Work *work) {
    Index rows = drop_loose_rows(work), *gaps = work->place, count = 0, columns = 0, kept = 0;
    for (Index column = 0; column < work->columns; column++) {
        if (work->resting[column] < 0) gaps[count++] = column;
        else work->resting[columns++] = work->resting[column];
    }
    PyObject *table = PyBytes_FromStringAndSize(NULL, (rows + 1) * (columns + 2) * sizeof(double));
    if (!table) return NULL;
    char *to = PyBytes_AsString(table);
    for (Index row = 0; row < work->rows; row++) {
        if (work->basic[row] < 0) continue;
        to = copy_row(to, work, ROW(work, row), gaps, count);
        work->basic[kept++] = work->basic[row];
    }
    copy_row(to, work, work->costs, gaps, count);
    return Py_BuildValue("Ny#y#y#", table, work->basic, (Index)(rows * sizeof(Index)), work->resting,
                         (Index)(columns * sizeof(Index)), work->fixed, (Index)(work->lp.width * sizeof(double)));
}

static void *take(char **free_space, size_t bytes) {
    void *taken = *free_space;
    *free_space += bytes;
    return taken;
}

/* One block holds every array, with room in the table for all the LP's rows. Only the pages in use are touched. */
static void *allocate(Work *work) {
    size_t width = work->lp.width, rows = work->lp.rows, variables = width + rows, stride = work->stride;
    size_t numbers = (variables + 2) * stride + 2 * width + rows, indices = 3 * variables;
    char *block = malloc(CACHE_LINE + numbers * sizeof(double) + rows * sizeof(Candidate) + indices * sizeof(Index));
    if (!block) return NULL;
    char *next = block + CACHE_LINE - (uintptr_t)block % CACHE_LINE;
    work->entering = take(&next, stride * sizeof(double));
    work->costs = take(&next, stride * sizeof(double));
    work->table = take(&next, variables * stride * sizeof(double));
    work->fixed = take(&next, width * sizeof(double));
    work->moves = take(&next, width * sizeof(double));
    work->multipliers = memset(take(&next, rows * sizeof(double)), 0, rows * sizeof(double));
    work->candidates = take(&next, rows * sizeof(Candidate));
    work->basic = take(&next, variables * sizeof(Index));
    work->resting = take(&next, variables * sizeof(Index));
    work->place = memset(take(&next, variables * sizeof(Index)), 0, variables * sizeof(Index));
    return block;
}

/* Copies the start. Returns 0 unless each of its variables is one of the LP's, and has one place only. */
static int load(Work *work, const double *table, const Index *basic, const Index *resting, const double *fixed) {
    Index variables = work->lp.width + work->lp.rows, length = work->columns + 2;
    for (Index at = 0; at < work->rows + work->columns; at++) {
        Index column = at - work->rows, variable = column < 0 ? basic[at] : resting[column];
        if (variable < 0 || variable >= variables || work->place[variable]) return 0;
        work->place[variable] = column < 0 ? at + 1 : -column - 1;
    }
    for (Index row = 0; row <= work->rows; row++) {
        double *entries = row < work->rows ? ROW(work, row) : work->costs;
        memset(entries + work->stride - LANES, 0, LANES * sizeof(double));
        memcpy(entries, table + row * length, length * sizeof(double));
    }
    memcpy(work->basic, basic, work->rows * sizeof(Index));
    memcpy(work->resting, resting, work->columns * sizeof(Index));
    memcpy(work->fixed, fixed, work->lp.width * sizeof(double));
    return 1;
}

enum { STARTS, COLUMNS, ENTRIES, LIMITS, CLOSENESS, TABLE, BASIC, RESTING, WAS_FIXED, FIXED, ARRAYS };
#define COUNT(array, type) (arrays[array].len / (Index)sizeof(type))

static int sizes_agree(const Work *work, const Py_buffer *arrays) {
    const Lp *lp = &work->lp;
    return lp->rows >= lp->width && COUNT(CLOSENESS, double) == lp->rows && COUNT(STARTS, Index) == lp->rows + 1 &&
           COUNT(COLUMNS, Index) == lp->starts[lp->rows] && COUNT(ENTRIES, double) == lp->starts[lp->rows] &&
           COUNT(TABLE, double) == (work->rows + 1) * (work->columns + 2) && COUNT(WAS_FIXED, double) == lp->width;
}

static PyObject *answer(Work *work, const Py_buffer *arrays, double cutoff) {
    work->lp = (Lp){COUNT(FIXED, double), COUNT(LIMITS, double), arrays[STARTS].buf,   arrays[COLUMNS].buf,
                    arrays[ENTRIES].buf,  arrays[LIMITS].buf,    arrays[CLOSENESS].buf};
    work->rows = COUNT(BASIC, Index), work->columns = COUNT(RESTING, Index);
    work->stride = (work->columns + 2 + LANES - 1) / LANES * LANES;
    void *block = allocate(work);
    if (!block) return PyErr_NoMemory();
    PyObject *result = NULL;
    if (sizes_agree(work, arrays) &&
        load(work, arrays[TABLE].buf, arrays[BASIC].buf, arrays[RESTING].buf, arrays[WAS_FIXED].buf)) {
        Ending ending = reoptimise(work, arrays[FIXED].buf, cutoff);
        Index bytes = (work->lp.rows - work->lp.width) * sizeof(double);
        PyObject *tableau = ending == SOLVED ? trimmed(work) : Py_NewRef(Py_None);
        if (tableau) result = Py_BuildValue("iy#N", (int)ending, work->multipliers, bytes, tableau);
    } else {
        PyErr_SetString(PyExc_ValueError, "the tableau does not belong to this LP");
    }
    free(block);
    return result;
}

static PyObject *solve(PyObject *Py_UNUSED(module), PyObject *arguments) {
    Py_buffer arrays[ARRAYS];
    Work work;
    Settings *settings = &work.settings;
    double cutoff;
    if (!PyArg_ParseTuple(arguments, "y*y*y*y*y*y*y*y*y*y*dn(ddnn)", &arrays[STARTS], &arrays[COLUMNS],
                          &arrays[ENTRIES], &arrays[LIMITS], &arrays[CLOSENESS], &arrays[TABLE], &arrays[BASIC],
                          &arrays[RESTING], &arrays[WAS_FIXED], &arrays[FIXED], &cutoff, &work.pivots_left,
                          &settings->nearly, &settings->least_pivot, &settings->spare_rows, &settings->rows_per_check))
        return NULL;
    PyObject *result = answer(&work, arrays, cutoff);
    for (int array = 0; array < ARRAYS; array++) PyBuffer_Release(&arrays[array]);
    return result;
}

static PyMethodDef methods[] = {{"solve", solve, METH_VARARGS, "Called by compiled.solve."}, {NULL, NULL, 0, NULL}};
static struct PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "kernel", .m_methods = methods};

PyMODINIT_FUNC PyInit_kernel(void) { return PyModuleDef_Init(&definition); }
