/* Prints what every kernel makes of seeded input, on each vector path, as lines of "PATH CASE VALUE...".
 * It needs only libc, so it can be built for another CPU and its output compared. */
#include "phy/simd/kernels.h"

#include <math.h>
#include <stdio.h>

enum { ROWS = 26, WORDS = 5, DIGITS = ROWS / 2, GROUP = 4, GRAM_ROWS = GROUP * GROUP, WORKSPACE = 80 };

static const rlab_kernels *path;
static rlab_words bits[WORDS];
static rlab_row input[ROWS], output[ROWS];

static void print_rows(const char *name, const char *variant, size_t count)
{
    printf("%s %s/%s", path->name, name, variant);
    for (size_t i = 0; i < count; i++)
        RLAB_EACH_LANE (l)
            printf(" %.9g", output[i].lane[l]);
    printf("\n");
}

static void print_words(const char *name, const char *variant, const rlab_words *words, size_t count)
{
    printf("%s %s/%s", path->name, name, variant);
    for (size_t i = 0; i < count; i++)
        RLAB_EACH_LANE (l)
            printf(" %u", words[i].lane[l]);
    printf("\n");
}

/* The other kernels' input comes from the exact words, so it is the same to the bit on every path. */
static void draw(void)
{
    const rlab_draw from = {
        .key = 0x0123456789abcdef, .round = (1ULL << 32) + 7, .stream = 3, .first_lane = 64};
    rlab_words words[ROWS];
    path->words(&from, bits, WORDS);
    print_words("words", "odd", bits, WORDS);
    path->gaussian(&from, 0.5F, output, DIGITS);
    print_rows("gaussian", "odd", ROWS);
    path->words(&from, words, ROWS);
    for (size_t i = 0; i < ROWS; i++)
        RLAB_EACH_LANE (l)
            input[i].lane[l] = (float)(words[i].lane[l] >> 8) * 0x1p-22F - 2;
}

static void arithmetic(void)
{
    for (size_t i = 0; i < ROWS; i++)
        output[i] = input[ROWS - 1 - i];
    path->mix(output, input, input + 2, DIGITS - 1);
    print_rows("mix", "sum", ROWS);
    path->mix_tiles(output, input, 0.3F, input + 2, 1, &(rlab_mixing){2, 4, 2, 2});
    print_rows("mix_tiles", "sum", ROWS);

    rlab_op ops[RLAB_HELD + 1];
    rlab_factor factors[RLAB_HELD + 1][2];
    for (size_t i = 0; i <= RLAB_HELD; i++) {
        ops[i] = (rlab_op){rlab_operand(RLAB_BANK_OUT, i), 1, 1, (rlab_function)i, 0.25F, 0.1F};
        factors[i][0] = (rlab_factor){rlab_operand(RLAB_BANK_SAMPLES, i), 0, -0.7F};
        factors[i][1] = (rlab_factor){rlab_operand(RLAB_BANK_SAMPLES, i + 1),
                                      rlab_operand(RLAB_BANK_SAMPLES, i + 2), 1.3F};
    }
    path->run(&(rlab_program){.ops = ops, .factors = (rlab_factor *)factors, .op_count = RLAB_COUNT(ops)},
              &(rlab_banks){{[RLAB_BANK_OUT] = output, [RLAB_BANK_SAMPLES] = input}});
    print_rows("run", "functions", RLAB_COUNT(ops));
}

static void passes(void)
{
    enum { SIZE = 12 };
    _Static_assert(2 * SIZE <= ROWS, "the transform's values fit");
    float energy = 0, turns[SIZE][2];
    rlab_row work[2 * SIZE];
    path->energy(input, ROWS, 1, 0xf0f01234, &energy);
    printf("%s energy/masked %.9g\n", path->name, energy);
    printf("%s squares/low-bits %u\n", path->name, (uint32_t)path->squares(bits, WORDS));
    path->lane_energy(input, ROWS, output[0].lane);
    print_rows("lane_energy", "all", 1);
    path->rotate(output, input, 2, 0.6F, -0.8F);
    print_rows("rotate", "two", 4);
    path->blend(output, input, 4, 0xf0f01234);
    print_rows("blend", "masked", 4);
    path->keep(output, 4, 0x0ff0ff01);
    print_rows("keep", "masked", 4);
    path->scale(output, input, 4, &input[5], 0x12345678);
    print_rows("scale", "masked", 4);
    printf("%s between/row %u\n", path->name, path->between(input, -1, 0.5F));
    for (size_t k = 0; k < SIZE; k++) {
        turns[k][0] = (float)cos(2 * M_PI * (double)k / SIZE);
        turns[k][1] = (float)-sin(2 * M_PI * (double)k / SIZE);
    }
    path->transform(&(rlab_fft){SIZE, 2, {4, 3}, turns, work}, true, input, 1, output, 1);
    print_rows("transform", "inverse", (size_t)2 * SIZE);
}

static void labels(const rlab_constellation *constellation, const char *name)
{
    rlab_words back[WORDS] = {0}, errors = {0};
    uint32_t wrong = 0;
    const size_t count = (size_t)DIGITS * constellation->digit_bits;
    path->modulate(constellation, bits, output, DIGITS, 1, 0);
    print_rows("modulate", name, (size_t)DIGITS * constellation->digit_dimensions);
    path->demodulate(constellation, output, back, DIGITS, 1, 0);
    print_words("demodulate", name, back, (count + 31) / 32);
    const uint32_t total = path->compare(back, bits + 1, count, 1, 0x7fff00ff, &errors, &wrong);
    print_words("compare", name, &errors, 1);
    printf("%s compare/%s-totals %u %u\n", path->name, name, total, wrong);
}

static void detect(const rlab_constellation *constellation, const char *name)
{
    rlab_row rows[GROUP + GRAM_ROWS];
    rlab_single singles[GROUP];
    uint32_t members[GROUP], gram[GROUP][GROUP];
    const uint32_t enumerated = constellation->digit_dimensions == 1 ? GROUP / 2 : GROUP;
    for (uint32_t i = 0; i < GROUP; i++) {
        members[i] = i;
        rows[i] = input[i];
        for (uint32_t j = 0; j < GROUP; j++) {
            const uint32_t row = GROUP + i * GROUP + j;
            gram[i][j] = i != j && i >= enumerated && j >= enumerated ? RLAB_NO_ROW : row;
            RLAB_EACH_LANE (l)
                rows[row].lane[l] = input[GROUP + i + j].lane[l] / 32 + (i == j ? 0.375F : 0);
        }
        singles[i] = (rlab_single){i, i, gram[i][i]};
    }
    const rlab_group group = {GROUP, enumerated, members, members, (uint32_t *)gram};
    rlab_row workspace[WORKSPACE];
    rlab_detecting job = {constellation, rows, 1, RLAB_ALL_LANES, 100000, workspace, output};
    const size_t together = constellation->digit_dimensions;
    const size_t outputs = GROUP + rlab_constellation_bits(constellation, GROUP);
    path->search(&job, &group);
    print_rows("search", name, GROUP);
    job.soft = output + GROUP;
    path->sphere(&job, &group);
    print_rows("sphere", name, outputs);
    if (together == 1) {
        path->slice(&job, singles, GROUP);
        print_rows("slice", name, outputs);
    }

    /* The same G without its corners: a chain of four digits, or of two under 8PSK. */
    const uint32_t diagonal[] = {gram[0][0], gram[1][1], gram[2][2], gram[3][3]};
    const rlab_sparse_group chains[] = {
        {GROUP, true, members, members, diagonal, (uint32_t[]){0, 1, 2, 3, 3}, (uint32_t[]){1, 2, 3},
         (uint32_t[]){gram[0][1], gram[1][2], gram[2][3]}},
        {GROUP, true, members, members, diagonal, (uint32_t[]){0, 3, 5, 6, 6}, (uint32_t[]){1, 2, 3, 2, 3, 3},
         (uint32_t[]){gram[0][1], RLAB_NO_ROW, RLAB_NO_ROW, gram[1][2], RLAB_NO_ROW, gram[2][3]}},
    };
    const uint32_t points = 1U << constellation->digit_bits, digits = GROUP / together;
    uint32_t reads[GROUP][RLAB_MOST_POINTS];
    rlab_bucket buckets[GROUP];
    for (uint32_t i = 0; i < digits; i++) {
        buckets[i] = (rlab_bucket){i * points, i * points, i > 0, reads[i]};
        for (uint32_t k = 0; k < points && i > 0; k++)
            reads[i][k] = (i - 1) * points;
    }
    const uint32_t entries = (digits - 1) * points + 1;
    path->eliminate(&job, &(rlab_bucket_tree){chains[together - 1], buckets, entries, entries});
    print_rows("eliminate", name, outputs);
    path->propagate(&job, &chains[together - 1], 2);
    print_rows("propagate", name, outputs);
}

static void print_planes(const char *variant, const rlab_mask *planes, size_t count)
{
    printf("%s decoders/%s", path->name, variant);
    for (size_t i = 0; i < count; i++)
        printf(" %u", planes[i]);
    printf("\n");
}

/* The decoders work on integers, so they are given whole numbers, and must agree to the bit. */
static void decode(void)
{
    enum { INFO = DIGITS - RLAB_CONV_MEMORY };
    const rlab_decoders *decoders = path->decoders;
    rlab_mask planes[ROWS];
    rlab_words packed[2];
    rlab_levels levels[ROWS], workspace[WORKSPACE];
    uint32_t place[ROWS];
    decoders->unpack(bits, ROWS, planes);
    print_planes("unpack", planes, ROWS);
    decoders->pack(planes, 2, DIGITS, packed);
    print_words("decoders", "pack", packed, 2);
    for (uint32_t i = 0; i < ROWS; i++) {
        place[i] = ROWS - 1 - i;
        RLAB_EACH_LANE (l)
            output[i].lane[l] = (float)(int)(4 * input[i].lane[l]);
    }
    decoders->quantise(output, place, ROWS, 0.5F, levels);
    decoders->signs(levels, ROWS, planes);
    print_planes("signs", planes, ROWS);
    for (size_t i = 0; i < ROWS; i++)
        RLAB_EACH_LANE (l)
            levels[i].lane[l] = (int16_t)(RLAB_LEVEL_UNIT * input[i].lane[l]);
    decoders->viterbi("11", INFO, levels, workspace, RLAB_ALL_LANES, planes);
    print_planes("viterbi", planes, INFO);
    const rlab_ldpc hamming = {
        .length = 7,
        .checks = 3,
        .ones = 12,
        .info_bits = 4,
        .iterations = 5,
        .heaviest = 3,
        .weights = (uint32_t[]){4, 4, 4},
        .bits = (uint32_t[]){0, 1, 3, 4, 0, 2, 3, 5, 1, 2, 3, 6},
        .information = (uint32_t[]){0, 1, 2, 3},
    };
    decoders->ldpc(&hamming, levels, workspace, RLAB_ALL_LANES, planes);
    print_planes("ldpc", planes, hamming.info_bits);
}

int main(void)
{
#ifdef __x86_64__
    const rlab_kernels *const *paths = rlab_kernels_available();
#else
    extern const rlab_kernels rlab_kernels_portable;
    const rlab_kernels *const *paths = (const rlab_kernels *[]){&rlab_kernels_portable, NULL};
#endif
    for (path = *paths; path; path = *++paths) {
        draw();
        arithmetic();
        passes();
        decode();
        for (int modulation = 0; modulation < RLAB_MODULATIONS; modulation++) {
            const rlab_constellation constellation = rlab_constellation_make((rlab_modulation)modulation);
            labels(&constellation, rlab_modulation_names[modulation]);
            detect(&constellation, rlab_modulation_names[modulation]);
        }
    }
    return 0;
}
