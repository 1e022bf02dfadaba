#include "phy/simd/decoders.h"

#include "phy/simd/kernels.h"

extern const rlab_kernels rlab_kernels_avx2, rlab_kernels_avx512;
extern const rlab_decoders rlab_decoders_portable, rlab_decoders_avx2, rlab_decoders_avx512;

const rlab_decoders *rlab_cpu_decoders(void)
{
#ifdef __x86_64__
    if (rlab_cpu == &rlab_kernels_avx512)
        return &rlab_decoders_avx512;
    if (rlab_cpu == &rlab_kernels_avx2)
        return &rlab_decoders_avx2;
#endif
    return &rlab_decoders_portable;
}
