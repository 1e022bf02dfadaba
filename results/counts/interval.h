/* The 95% interval of a BER whose errors come in clusters, such as fading blocks. */
#pragma once

typedef struct {
    double low, high;
} rlab_interval;

/* `squares` sums the square of each cluster's errors. */
rlab_interval rlab_ber_interval(double bits, double errors, double clusters, double squares);
