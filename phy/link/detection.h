/* The detectors that a scenario can name. phy/detect/ has them. */
#pragma once

typedef enum { RLAB_ML, RLAB_EXHAUSTIVE, RLAB_SPHERE, RLAB_MMSE, RLAB_SIC, RLAB_EP } rlab_detection;

/* In the order of the enum, ending in NULL. */
extern const char *const rlab_detection_names[];
