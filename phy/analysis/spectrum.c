#include "phy/analysis/spectrum.h"

#include "base/blas.h"

#include <lapacke.h>
#include <math.h>
#include <string.h>

static const double LOST = 1e-20;

struct rlab_spectrum {
    rlab_arena *arena;
    bool has_blas;
    const rlab_steps *steps;
    size_t rows, columns;   /* of the event in hand */
    size_t stride;          /* between its rows */
    double complex *matrix; /* [row][stride], holding only the columns that the event touches */
    double complex *factor; /* [rank][row]: the matrix's rows in an orthonormal basis */
    double complex *unused; /* [rank][rank] */
    uint32_t *place;        /* [part's column]: its column in the matrix, plus one */
    uint32_t *touched;      /* [matrix column] */
    double left[RLAB_MAX_ROWS];
    double complex *work;
    double *real_work;
    size_t work_size;
};

rlab_spectrum *rlab_spectrum_create(rlab_arena *arena, const rlab_parts *parts, const rlab_steps *steps)
{
    size_t rows = 1, columns = 1, cells = 1;
    for (size_t i = 0; i < parts->list.count; i++) {
        const rlab_part *part = parts->list.at[i];
        rows = RLAB_MAX(rows, part->layout.rows);
        columns = RLAB_MAX(columns, part->layout.columns);
        cells = RLAB_MAX(cells, part->layout.rows * part->layout.columns);
    }
    rlab_spectrum *s = RLAB_TAKE(arena, rlab_spectrum, 1);
    if (!s)
        return NULL;
    s->arena = arena;
    s->steps = steps;
    /* OpenBLAS's kernels may read one row past a matrix. */
    s->matrix = RLAB_TAKE(arena, double complex, cells + columns + rows);
    s->factor = RLAB_TAKE(arena, double complex, rows *rows);
    s->unused = RLAB_TAKE(arena, double complex, rows *rows);
    s->place = RLAB_TAKE(arena, uint32_t, columns);
    s->touched = RLAB_TAKE(arena, uint32_t, columns);
    s->work_size = 64 * (rows + columns);
    s->work = RLAB_TAKE(arena, double complex, s->work_size);
    s->real_work = RLAB_TAKE(arena, double, 5 * rows);
    return s;
}

static void add_coordinate(rlab_spectrum *s, const rlab_layout *layout, size_t coordinate, double by)
{
    double complex *restrict matrix = s->matrix;
    const size_t stride = s->stride;
    for (size_t i = layout->start.at[coordinate], end = layout->start.at[coordinate + 1]; i < end; i++) {
        const rlab_cell *cell = &layout->cells.at[i];
        size_t place = s->place[cell->column];
        if (!place) {
            for (size_t row = 0; row < s->rows; row++)
                matrix[row * stride + s->columns] = 0;
            s->touched[s->columns] = cell->column;
            place = ++s->columns;
            s->place[cell->column] = (uint32_t)place;
        }
        matrix[cell->row * stride + place - 1] += by * cell->weight;
    }
}

static void build(rlab_spectrum *s, const rlab_part *part, const rlab_event *event)
{
    const size_t width = s->steps->width;
    while (s->columns)
        s->place[s->touched[--s->columns]] = 0;
    s->rows = part->layout.rows;
    s->stride = part->layout.columns;
    for (size_t i = 0; i < event->weight; i++)
        for (size_t d = 0; d < width; d++)
            add_coordinate(s, &part->layout, event->digit[i] * width + d,
                           s->steps->steps[event->step[i]].by[d]);
}

static double energy_of(const double complex *row, size_t count)
{
    double sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += creal(row[i]) * creal(row[i]) + cimag(row[i]) * cimag(row[i]);
    return sum;
}

/* Takes the direction of `pivot` out of `row`, and returns their inner product. */
static double complex reduce(double complex *row, const double complex *pivot, size_t count, double energy)
{
    double complex dot = 0;
    for (size_t i = 0; i < count; i++)
        dot += row[i] * conj(pivot[i]);
    const double complex share = dot / energy;
    for (size_t i = 0; i < count && dot != 0; i++)
        row[i] -= share * pivot[i];
    return dot;
}

/* Gram-Schmidt on the rows, strongest first. Unlike E E^H it does not square the rounding error, and it is
 * many times quicker than LAPACK at these sizes. Returns the rank, and the product of what each pivot had
 * left. `left` [row] starts as the rows' energies. */
static rlab_volume orthogonalise(double complex *matrix, size_t rows, size_t columns, size_t stride,
                                 double least, double *left, double complex *factor)
{
    rlab_volume volume = {0, 1};
    for (; volume.rank < RLAB_MIN(rows, columns); volume.rank++, factor += rows) {
        size_t best = 0;
        for (size_t row = 1; row < rows; row++)
            best = left[row] > left[best] ? row : best;
        const double energy = left[best], size = sqrt(energy);
        if (energy <= least)
            break;
        volume.product *= energy;
        left[best] = 0;
        for (size_t row = 0; row < rows; row++) {
            factor[row] = row == best ? size : 0;
            if (left[row] == 0)
                continue;
            factor[row] = reduce(&matrix[row * stride], &matrix[best * stride], columns, energy) / size;
            left[row] = factor[row] != 0 ? energy_of(&matrix[row * stride], columns) : left[row];
        }
    }
    return volume;
}

static double weigh_rows(double *left, const double complex *matrix, size_t rows, size_t columns,
                         size_t stride)
{
    double energy = 0;
    for (size_t row = 0; row < rows; row++)
        energy += left[row] = energy_of(&matrix[row * stride], columns);
    return energy;
}

/* Destroys the matrix. With E = L Q for orthonormal Q, the product that is wanted is det(L^H L). */
static rlab_volume measure(rlab_spectrum *s, double *energy)
{
    *energy = weigh_rows(s->left, s->matrix, s->rows, s->columns, s->stride);
    /* The floor is for an event that cancels itself, and leaves only rounding. */
    const double least = RLAB_MAX(LOST * *energy, 1e-28);
    rlab_volume volume = orthogonalise(s->matrix, s->rows, s->columns, s->stride, least, s->left, s->factor);
    if (volume.rank < s->rows) {
        weigh_rows(s->left, s->factor, volume.rank, s->rows, s->rows);
        volume.product =
            orthogonalise(s->factor, volume.rank, s->rows, s->rows, 0, s->left, s->unused).product;
    }
    return volume;
}

rlab_volume rlab_event_volume(rlab_spectrum *spectrum, const rlab_part *part, const rlab_event *event)
{
    double energy = 0;
    build(spectrum, part, event);
    return measure(spectrum, &energy);
}

size_t rlab_event_eigenvalues(rlab_spectrum *s, const rlab_part *part, const rlab_event *event,
                              double *eigenvalues)
{
    build(s, part, event);
    const size_t count = RLAB_MIN(s->rows, s->columns);
    if (count <= 2) {
        double sum = 0;
        const rlab_volume volume = measure(s, &sum);
        const double product = volume.rank == 2 ? (double)volume.product : 0;
        eigenvalues[0] = sum / 2 + sqrt(RLAB_MAX(0, sum * sum / 4 - product));
        eigenvalues[1] = product > 0 ? product / eigenvalues[0] : 0;
        return volume.rank;
    }
    s->has_blas = s->has_blas || (!s->arena->failed && rlab_blas_reserve());
    if (!s->has_blas) {
        s->arena->failed = true;
        return 0;
    }
    rlab_blas_enter();
    /* Read by columns this is the transpose, which has the same singular values. */
    const lapack_int failed =
        LAPACKE_zgesvd_work(LAPACK_COL_MAJOR, 'N', 'N', (lapack_int)s->columns, (lapack_int)s->rows,
                            s->matrix, (lapack_int)s->stride, eigenvalues, NULL, 1, NULL, 1, s->work,
                            (lapack_int)s->work_size, s->real_work);
    rlab_blas_leave();
    for (size_t i = 0; i < count; i++)
        eigenvalues[i] = failed ? NAN : eigenvalues[i] * eigenvalues[i];
    return count;
}
