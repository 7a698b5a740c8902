// Blocked LU factorisation of a dense matrix, without pivoting. Each block is contiguous in memory,
// and only its owner writes it. L has ones on its diagonal and shares the matrix with U.
#include "common.h"

static unsigned order = DEFAULT(96, 24), block_order = 8;
static unsigned blocks; // along one side; those at the far edges may be partly unused
static unsigned owner_stride;
static double *matrix;
// The check: a random vector x, and U x.
static double *probe, *upper_product;

// The heavy diagonal makes pivoting needless.
static double input(unsigned r, unsigned c) {
    double value = random_double(r * order + c);
    return r == c ? value + (order + 1) : value;
}

static double *block(unsigned i, unsigned j) { return matrix + (i * blocks + j) * block_order * block_order; }

static double *element(unsigned r, unsigned c) {
    return block(r / block_order, c / block_order) + r % block_order * block_order + c % block_order;
}

static unsigned extent(unsigned i) { return i + 1 < blocks ? block_order : order - i * block_order; }

static unsigned owner(unsigned i, unsigned j) { return (i * owner_stride + j) % threads; }

static unsigned gcd(unsigned a, unsigned b) { return b ? gcd(b, a % b) : a; }

// Near the square root of the thread count and prime to it: rows, columns and squares of blocks
// are then all spread evenly, even over a prime number of threads.
static unsigned choose_owner_stride(void) {
    unsigned stride = 1;
    while (stride * stride < threads || gcd(stride, threads) != 1) stride++;
    return stride;
}

static void subtract_scaled(double *to, const double *from, double factor, unsigned first, unsigned end) {
    for (unsigned c = first; c < end; c++) to[c] -= factor * from[c];
}

// Turns a row into its multipliers against the first `pivots` rows of the diagonal block.
static void eliminate(double *row, const double *diagonal, unsigned pivots, unsigned columns) {
    for (unsigned p = 0; p < pivots; p++) {
        const double *pivot_row = diagonal + p * block_order;
        row[p] /= pivot_row[p];
        subtract_scaled(row, pivot_row, row[p], p + 1, columns);
    }
}

// Block (i, k) of L, or for i = k both triangles of the diagonal block.
static void factor_lower(unsigned i, unsigned k) {
    for (unsigned r = 0; r < extent(i); r++)
        eliminate(block(i, k) + r * block_order, block(k, k), i == k ? r : extent(k), extent(k));
}

// Takes the product of blocks (i, k) and (k, j) from block (i, j). For i = k only L's triangle
// takes part, which is the forward substitution that gives block (k, j) of U.
static void update(unsigned i, unsigned j, unsigned k) {
    double *to = block(i, j);
    const double *left = block(i, k), *above = block(k, j);
    for (unsigned r = 0; r < extent(i); r++) {
        for (unsigned p = 0; p < (i == k ? r : extent(k)); p++)
            subtract_scaled(to + r * block_order, above + p * block_order, left[r * block_order + p], 0, extent(j));
    }
}

static void set_up(unsigned id) {
    for (unsigned i = 0; i < blocks; i++) {
        for (unsigned j = 0; j < blocks; j++) {
            if (owner(i, j) != id) continue;
            for (unsigned r = 0; r < extent(i); r++) {
                for (unsigned c = 0; c < extent(j); c++)
                    block(i, j)[r * block_order + c] = input(i * block_order + r, j * block_order + c);
            }
        }
    }
    FOR_SPAN(r, share(order, id)) probe[r] = random_double(~r);
}

static void factor(unsigned id) {
    for (unsigned k = 0; k < blocks; k++) {
        // No barrier is needed first: the diagonal block's last update was by this same thread.
        if (owner(k, k) == id) factor_lower(k, k);
        barrier();
        for (unsigned i = k + 1; i < blocks; i++) {
            if (owner(i, k) == id) factor_lower(i, k);
            if (owner(k, i) == id) update(k, i, k);
        }
        barrier();
        for (unsigned i = k + 1; i < blocks; i++) {
            for (unsigned j = k + 1; j < blocks; j++) {
                if (owner(i, j) == id) update(i, j, k);
            }
        }
    }
}

// L (U x) must equal A x. Rows are dealt in turn, since those of a triangle differ in length.
static void check(unsigned id) {
    Tally tally = {0};
    for (unsigned r = id; r < order; r += threads) {
        double sum = 0;
        for (unsigned c = r; c < order; c++) sum += *element(r, c) * probe[c];
        upper_product[r] = sum;
    }
    barrier();
    for (unsigned r = id; r < order; r += threads) {
        double residual = upper_product[r];
        for (unsigned c = 0; c < order; c++) {
            double value = *element(r, c);
            if (c < r) residual += value * upper_product[c];
            residual -= input(r, c) * probe[c];
            tally_double(&tally, r * order + c, value);
        }
        tally_error(&tally, residual);
    }
    tallies[id] = tally;
}

static void work(unsigned id) {
    set_up(id);
    factor(id);
    check(id);
}

int main(int argc, char **argv) {
    (void)argc;
    const Option options[] = {
        {'n', "order of the matrix", &order, 1, 4096, false},
        {'b', "order of a block", &block_order, 1, 256, false},
        THREADS_OPTION,
        {0},
    };
    parse_options("lu", options, argv);
    blocks = (order + block_order - 1) / block_order;
    owner_stride = choose_owner_stride();
    matrix = allocate(blocks * blocks * block_order * block_order, sizeof(double));
    probe = allocate(order, sizeof(double));
    upper_product = allocate(order, sizeof(double));

    printf("lu: %u x %u in blocks of %u x %u, %u thread%s\n", order, order, block_order, block_order, threads,
           plural(threads));
    run_team(threads, work);
    return verdict(report_error("L U x against A x", total_tally(), 1e-14 * order * order));
}
