#include "phy/simd/kernels/vector.h"

#define QUOTE_NOW(name) #name
#define QUOTE(name) QUOTE_NOW(name)

const rlab_kernels KERNEL(kernels) = {
    .name = QUOTE(RLAB_PATH_NAME),
    .words = KERNEL(words),
    .gaussian = KERNEL(gaussian),
    .mix = KERNEL(mix),
    .mix_tiles = KERNEL(mix_tiles),
    .energy = KERNEL(energy),
    .lane_energy = KERNEL(lane_energy),
    .squares = KERNEL(squares),
    .blend = KERNEL(blend),
    .keep = KERNEL(keep),
    .scale = KERNEL(scale),
    .between = KERNEL(between),
    .rotate = KERNEL(rotate),
    .transform = KERNEL(transform),
    .modulate = KERNEL(modulate),
    .demodulate = KERNEL(demodulate),
    .compare = KERNEL(compare),
    .run = KERNEL(run),
    .slice = KERNEL(slice),
    .search = KERNEL(search),
    .sphere = KERNEL(sphere),
    .eliminate = KERNEL(eliminate),
    .propagate = KERNEL(propagate),
    .decoders = &KERNEL(decoders),
};
