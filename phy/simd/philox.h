/* The constants of Philox4x32-10, for its scalar and vector forms. */
#pragma once

#define RLAB_PHILOX_ROUNDS 10
#define RLAB_PHILOX_M0 0xD2511F53U
#define RLAB_PHILOX_M1 0xCD9E8D57U
#define RLAB_PHILOX_W0 0x9E3779B9U
#define RLAB_PHILOX_W1 0xBB67AE85U
