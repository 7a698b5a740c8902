// A complex FFT by the six-step method. The points form a near-square matrix whose rows are
// divided among the threads, and all communication is in three transposes.
#include "common.h"

enum {
    PADDING = 2, // points after each row, so that a column does not fall into one cache set
    TILE = 4,    // rows that a transpose fills together, to use the whole of each line it reads
    BINS = 4,    // outputs that are checked against the definition of the transform
};

typedef struct {
    double re, im;
} Complex;

typedef struct {
    Complex *points;
    unsigned rows, columns;
} Matrix;

static unsigned log_points = DEFAULT(12, 7), points;
// The input has the shape of `wide`, and the spectrum that of `tall`.
static Matrix wide, tall, twiddles;
// Every root of unity of order `points` is a product of one from each.
static Complex *coarse_roots, *fine_roots;
// Each input row's contribution to each checked bin.
static Complex (*bin_terms)[BINS];
static Tally bin_tally;

static Complex add(Complex a, Complex b) { return (Complex){a.re + b.re, a.im + b.im}; }
static Complex subtract(Complex a, Complex b) { return (Complex){a.re - b.re, a.im - b.im}; }
static Complex conjugate(Complex a) { return (Complex){a.re, -a.im}; }
static Complex multiply(Complex a, Complex b) {
    return (Complex){a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}

static Complex root_of_unity(unsigned power) {
    double angle = -2 * M_PI * (power % points) / points;
    return (Complex){cos(angle), sin(angle)};
}

static Complex input(unsigned index) {
    return (Complex){random_double(2 * index), random_double(2 * index + 1)};
}

static Matrix new_matrix(unsigned rows, unsigned columns) {
    return (Matrix){allocate(rows * (columns + PADDING), sizeof(Complex)), rows, columns};
}

static Complex *row(Matrix matrix, unsigned r) { return matrix.points + r * (matrix.columns + PADDING); }

static void set_up(unsigned id) {
    unsigned fine = wide.rows, coarse = wide.columns;
    FOR_SPAN(i, share(coarse, id)) coarse_roots[i] = root_of_unity(i * fine);
    FOR_SPAN(i, share(fine, id)) fine_roots[i] = root_of_unity(i);
    FOR_SPAN(r, share(wide.rows, id)) {
        for (unsigned c = 0; c < wide.columns; c++) row(wide, r)[c] = input(r * wide.columns + c);
    }
    barrier();
    FOR_SPAN(r, share(twiddles.rows, id)) {
        for (unsigned c = 0; c < twiddles.columns; c++)
            row(twiddles, r)[c] = multiply(coarse_roots[r * c / fine], fine_roots[r * c % fine]);
    }
}

// Fills this thread's rows of `to`, once all threads have finished with both matrices.
static void transpose(Matrix to, Matrix from, unsigned id) {
    barrier();
    Span mine = share(to.rows, id);
    // Each thread starts at its own rows of `from`, so that they do not all read from one neighbour.
    unsigned start = share(from.rows, id).first;
    for (unsigned tile = mine.first; tile < mine.end; tile += TILE) {
        for (unsigned step = 0; step < from.rows; step++) {
            unsigned c = (start + step) & (from.rows - 1);
            for (unsigned r = tile; r < tile + TILE && r < mine.end; r++) row(to, r)[c] = row(from, c)[r];
        }
    }
}

// Radix 2, in place.
static void transform_row(Complex *x, unsigned length) {
    for (unsigned i = 1, reversed = 0; i < length; i++) {
        unsigned bit = length;
        do reversed ^= bit >>= 1;
        while (!(reversed & bit));
        if (i < reversed) {
            Complex held = x[i];
            x[i] = x[reversed];
            x[reversed] = held;
        }
    }
    for (unsigned half = 1, stride = wide.columns / 2; half < length; half *= 2, stride /= 2) {
        for (Complex *low = x; low < x + length; low += 2 * half) {
            for (unsigned k = 0; k < half; k++) {
                Complex turned = k ? multiply(low[half + k], coarse_roots[k * stride]) : low[half];
                low[half + k] = subtract(low[k], turned);
                low[k] = add(low[k], turned);
            }
        }
    }
}

// Transforms `from` into `to`, whose shape is the transpose of its own, and destroys `from`.
static void transform(Matrix to, Matrix from, unsigned id) {
    transpose(to, from, id);
    bool like_twiddles = to.rows == twiddles.rows;
    FOR_SPAN(r, share(to.rows, id)) {
        Complex *x = row(to, r);
        transform_row(x, to.columns);
        for (unsigned c = 1; c < to.columns; c++)
            x[c] = multiply(x[c], like_twiddles ? row(twiddles, r)[c] : row(twiddles, c)[r]);
    }
    transpose(from, to, id);
    FOR_SPAN(r, share(from.rows, id)) transform_row(row(from, r), from.columns);
    transpose(to, from, id);
}

// Odd, so that every input is weighted by a different root.
static unsigned checked_bin(unsigned b) { return (mix(b) | 1) % points; }

// Horner's rule along each row, with roots straight from the C library and not from the tables.
static void sum_bins_directly(unsigned id) {
    FOR_SPAN(r, share(wide.rows, id)) {
        for (unsigned b = 0; b < BINS; b++) {
            Complex root = root_of_unity(checked_bin(b)), sum = {0, 0};
            for (unsigned c = wide.columns; c-- > 0;) sum = add(multiply(sum, root), row(wide, r)[c]);
            bin_terms[r][b] = multiply(sum, root_of_unity(checked_bin(b) * r * wide.columns));
        }
    }
}

static void tally_difference(Tally *tally, Complex a, Complex b) {
    tally_error(tally, a.re - b.re);
    tally_error(tally, a.im - b.im);
}

static void check_bins(void) {
    for (unsigned b = 0; b < BINS; b++) {
        Complex sum = {0, 0};
        for (unsigned r = 0; r < wide.rows; r++) sum = add(sum, bin_terms[r][b]);
        unsigned bin = checked_bin(b);
        tally_difference(&bin_tally, sum, row(tall, bin / tall.columns)[bin % tall.columns]);
    }
}

static void work(unsigned id) {
    Tally tally = {0};
    set_up(id);
    sum_bins_directly(id);
    transform(tall, wide, id);
    barrier();
    if (id == threads - 1) check_bins();
    barrier();

    // The inverse is the forward transform between two conjugations, scaled.
    FOR_SPAN(r, share(tall.rows, id)) {
        for (unsigned c = 0; c < tall.columns; c++) {
            Complex *x = &row(tall, r)[c];
            tally_double(&tally, 2 * (r * tall.columns + c), x->re);
            tally_double(&tally, 2 * (r * tall.columns + c) + 1, x->im);
            *x = conjugate(*x);
        }
    }
    transform(wide, tall, id);
    double scale = 1.0 / points;
    FOR_SPAN(r, share(wide.rows, id)) {
        for (unsigned c = 0; c < wide.columns; c++) {
            Complex x = conjugate(row(wide, r)[c]);
            tally_difference(&tally, (Complex){x.re * scale, x.im * scale}, input(r * wide.columns + c));
        }
    }
    tallies[id] = tally;
}

int main(int argc, char **argv) {
    (void)argc;
    const Option options[] = {{'m', "log2 of the points", &log_points, 1, 22, false}, THREADS_OPTION, {0}};
    parse_options("fft", options, argv);
    points = 1u << log_points;
    unsigned rows = 1u << log_points / 2, columns = points / rows;
    wide = new_matrix(rows, columns);
    tall = new_matrix(columns, rows);
    twiddles = new_matrix(columns, rows);
    coarse_roots = allocate(columns, sizeof(Complex));
    fine_roots = allocate(rows, sizeof(Complex));
    bin_terms = allocate(rows, sizeof *bin_terms);

    printf("fft: %u points as %u x %u, %u thread%s\n", points, rows, columns, threads, plural(threads));
    run_team(threads, work);
    bool passed = report_error("bins against a direct DFT", bin_tally, 1e-13 * points);
    passed &= report_error("inverse against the input", total_tally(), 1e-13);
    return verdict(passed);
}
