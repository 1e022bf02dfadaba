#include "phy/detect/first_hop.h"

#include "phy/model/model.h"

rlab_detector *rlab_first_hop_detector(const rlab_link *link, size_t rx_count, rlab_error *error)
{
    rlab_trace *trace = rlab_trace_create();
    rlab_observations seen = {0};
    if (trace) {
        rlab_model_first_hop(trace, link, rx_count, false, &seen);
        rlab_observations_finish(trace, &seen);
    }
    return rlab_detector_create(trace, &seen, link, RLAB_ML, NULL, error);
}
