#include "emulator/engine/driver.h"

#include "base/process.h"

#include <math.h>
#include <poll.h>

bool rlab_driver_wait(rlab_driver *driver, double seconds)
{
    if (driver->attend)
        return driver->attend(driver, seconds);
    struct pollfd watched[] = {{rlab_interrupt_descriptor(), POLLIN},
                               {driver->inlet ? driver->inlet->descriptor : -1, POLLIN}};
    if (poll(watched, RLAB_COUNT(watched), (int)ceil(1000 * seconds)) > 0 && driver->inlet)
        driver->inlet->collect(driver->inlet);
    return false;
}
