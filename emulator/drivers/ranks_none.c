#include "emulator/drivers/ranks.h"

bool rlab_ranks_join(const rlab_scenario *scenario, size_t threads, rlab_driver **driver, rlab_error *error)
{
    return RLAB_REFUSE(
        error, "this relaylab was built without MPI, so each rank would repeat the whole run; build it "
               "with -DRELAYLAB_MPI=ON");
}

size_t rlab_ranks_next_run(size_t run)
{
    return run;
}
