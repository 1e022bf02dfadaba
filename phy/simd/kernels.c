#include "phy/simd/kernels.h"

#include "base/process.h"

#include "base/text.h"

#include <cblas.h>
#include <math.h>
#include <stdlib.h>

enum { PATHS = 3 };

extern const rlab_kernels rlab_kernels_portable, rlab_kernels_avx2, rlab_kernels_avx512;

const rlab_kernels *rlab_cpu = &rlab_kernels_portable;

const rlab_kernels *const *rlab_kernels_available(void)
{
    static const rlab_kernels *paths[PATHS + 1];
    size_t count = 0;
#ifdef __x86_64__
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
        __builtin_cpu_supports("avx512bw"))
        paths[count++] = &rlab_kernels_avx512;
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        paths[count++] = &rlab_kernels_avx2;
#endif
    paths[count] = &rlab_kernels_portable;
    return paths;
}

/* A threaded OpenBLAS starts a pool when it loads, which spins for a while even if it is never used. */
extern int blas_thread_shutdown_(void) __attribute__((weak));

bool rlab_kernels_choose(rlab_error *error)
{
    openblas_set_num_threads(1); /* more would change the rounding */
    if (blas_thread_shutdown_)
        blas_thread_shutdown_();
    const rlab_kernels *const *paths = rlab_kernels_available();
    const char *wanted = rlab_variable("RELAYLAB_VECTOR"), *names[PATHS + 1] = {0};
    for (size_t i = 0; i < PATHS && paths[i]; i++)
        names[i] = paths[i]->name;
    const int index = wanted ? rlab_name_index(names, wanted) : 0;
    if (index < 0)
        return rlab_refuse_name(error, "RELAYLAB_VECTOR for this CPU", wanted, names);
    rlab_cpu = paths[index];
    return true;
}

void rlab_program_run(const rlab_program *program, rlab_banks *banks, rlab_row *out)
{
    rlab_bank_set(banks, RLAB_BANK_SCRATCH, program->scratch, 0, program->wide ? program->scratch_rows : 0);
    rlab_bank_set(banks, RLAB_BANK_OUT, out, 0, program->outputs);
    rlab_cpu->run(program, banks);
}

rlab_mask rlab_rows_nonzero(const rlab_row *from, size_t rows)
{
    const rlab_row energy = rlab_lane_energy(from, rows);
    return rlab_cpu->between(&energy, 0, INFINITY);
}
