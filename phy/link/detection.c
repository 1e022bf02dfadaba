#include "phy/link/detection.h"

#include <stddef.h>

const char *const rlab_detection_names[] = {"ml", "exhaustive", "sphere", "mmse", "sic", "ep", NULL};
