/* OpenBLAS takes 128 MiB of address space for each thread that is inside it, and tries for ever if it cannot.
 * These keep it from hanging under `ulimit -v`, and do nothing where there is no such limit. */
#pragma once

#include <stdbool.h>

/* Call it before the first use. False, with the reason logged, when there is no room for OpenBLAS. */
bool rlab_blas_reserve(void);

/* Put these round each call. Under a limit, threads take turns with the one buffer. */
void rlab_blas_enter(void);
void rlab_blas_leave(void);
