#include "phy/simd/program.h"

#include <stdlib.h>

void rlab_program_destroy(rlab_program *program)
{
    if (program)
        rlab_arena_free(&program->arena);
    free(program);
}

size_t rlab_program_widen(rlab_program *program, size_t abreast)
{
    enum { MOST_ROWS = 32 }; /* more would not stay in the first cache */
    program->wide = abreast == RLAB_MOST_ABREAST && program->scratch_rows <= MOST_ROWS;
    return program->scratch_rows * (program->wide ? abreast : 1);
}
