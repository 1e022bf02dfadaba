#include "phy/simd/program.h"

#include <stdlib.h>

void rlab_program_destroy(rlab_program *program)
{
    if (program)
        rlab_arena_free(&program->arena);
    free(program);
}
