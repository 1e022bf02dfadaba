/* The trace's insides, shared by the recorder, the differentiator and the compiler. */
#pragma once

#include "base/memory.h"
#include "phy/symbolic/trace.h"

enum { RLAB_PROBES = 4 };

/* weight * a * b, with a >= b. Node 0 is the constant one. */
typedef struct {
    double weight;
    uint32_t a, b;
} rlab_term;

/* An input, or a function of a sum of terms. */
typedef struct {
    double probe[RLAB_PROBES];
    uint32_t first_term, terms;
    rlab_function function;
    float floor;
    bool is_input;
    uint32_t operand;     /* where an input lives */
    uint32_t last_export; /* its place among the stores, plus one */
} rlab_trace_node;

typedef struct {
    uint32_t row;
    rlab_real value;
} rlab_emitted;

typedef struct {
    rlab_value a, b;
} rlab_product;

struct rlab_trace {
    RLAB_LIST(rlab_trace_node) nodes;
    RLAB_LIST(rlab_term) terms;
    RLAB_LIST(rlab_product) pending;
    RLAB_LIST(rlab_emitted) stores;
    uint32_t *table; /* nodes by the ratio of two probes; 0 is empty */
    size_t table_size, spent;
    rlab_arena arena;
    bool merge, no_memory, too_large;
};
