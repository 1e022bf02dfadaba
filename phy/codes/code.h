/* Codes as data: a linear map at the source, and one that gives each relay antenna its row. */
#pragma once

#include "base/error.h"
#include "phy/math/constellation.h"
#include "phy/math/map.h"

typedef enum {
    RLAB_GUARDED,  /* a guard follows each codeword, and the destination uses every sample */
    RLAB_OFDM,     /* the maps describe one subcarrier; each slot is an OFDM symbol behind a prefix */
    RLAB_PREFIXED, /* blocks behind cyclic prefixes, which the destination drops */
    RLAB_AFFIXED,  /* two blocks around one affix */
    RLAB_FRAMINGS,
} rlab_framing;

typedef struct {
    size_t framing;
    size_t symbols, rows, slots;
    size_t heard;         /* slots in which one source antenna sends the symbols */
    size_t block, prefix; /* in samples; zero when guarded */
    rlab_map source;      /* symbols to [heard] */
    rlab_map relay;       /* [heard] to [row][slot], with entries of unit mean energy */
} rlab_code;

/* A list of equally shaped matrices. */
typedef struct {
    double complex *at; /* [count][rows][columns] */
    size_t count, rows, columns;
} rlab_matrix_list;

/* A scheme's name and options, as a scenario gives them. */
typedef struct {
    size_t name; /* index into rlab_scheme_names */
    size_t max_delay;
    size_t size, mask, inner, overlap;
    double phi, second_phi; /* degrees; NaN for the default */
    size_t subcarriers, prefix;
    bool rotation;
    size_t block, guard;
    rlab_matrix_list matrices, conjugate_matrices;
} rlab_scheme;

enum { RLAB_MASK_TRIANGULAR, RLAB_MASK_FULL };
enum { RLAB_INNER_ROTATION, RLAB_INNER_REPETITION };

/* What a code may depend on besides its options. */
typedef struct {
    size_t relays, antennas; /* antennas over all relays */
    rlab_constellation constellation;
} rlab_code_context;

/* Finishes both maps. A source map with no entries becomes the identity. */
bool rlab_code_finish(rlab_code *code, rlab_error *error);
void rlab_code_free(rlab_code *code);

/* Which of a row's entries conjugate what they read: none, all or some. AF cannot form a mixed row. */
typedef enum { RLAB_ROW_LINEAR, RLAB_ROW_CONJUGATE, RLAB_ROW_MIXED } rlab_row_kind;
rlab_row_kind rlab_code_row_kind(const rlab_code *code, size_t row);

/* Entry (a, b) of the n by n unitary rotation e^(2 pi i ab / n) theta^(b / n) / sqrt(n), for
 * theta = e^(2 pi i theta_turns). It is U of Torbatian and Damen's (17). With theta = i it is also M of
 * Jiang, Shen, Cheng and Liu's (9), whose rows are the powers of the roots of their (14). */
double complex rlab_rotation(size_t n, double theta_turns, size_t a, size_t b);
