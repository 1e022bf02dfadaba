/* Any link that works has a diversity of at least 1, so 20 dB less noise divides its BER by about 100 or
 * more. A link has a floor if, with the noise all but off, several blocks still err, and even the lower end
 * of the BER's 95% interval is over 1/25 of the BER with 20 dB more noise. That also takes in a curve that
 * only creeps down. */
#include "emulator/audit/floor.h"

#include "emulator/audit/suspects.h"
#include "scenario/rules/advice.h"

#include <math.h>

static const double STEP_DB = 20, LEAST_FALL = 25, FLAT_FALL = 3, FEWEST_BAD_BLOCKS = 3, CURED_FALL = 30,
                    TRIAL_MS = 10, LONG_TRIAL_MS = 60;

/* Links of unequal gain cannot all be at the cleanest SNR. The strongest may pass it by this much, and the
 * test says nothing if the weakest then stays more than this below it. */
static const double LEEWAY_DB = 15;

static bool is_clear(const rlab_reading *quiet, const rlab_reading *noisier)
{
    return quiet->bad_blocks >= FEWEST_BAD_BLOCKS && quiet->interval.low * LEAST_FALL > noisier->ber;
}

/* A trial that suggests a floor, but has too few errors to be sure, is made again for longer. */
static rlab_floor_verdict judge(rlab_bench *bench, double snr_db, rlab_reading *quiet, rlab_reading *noisier)
{
    if (!rlab_bench_try(bench, NULL, snr_db, TRIAL_MS, quiet))
        return RLAB_FLOOR_UNKNOWN;
    if (quiet->ber == 0)
        return RLAB_FLOOR_NONE;
    if (!rlab_bench_try(bench, NULL, snr_db - STEP_DB, TRIAL_MS, noisier))
        return RLAB_FLOOR_UNKNOWN;
    const bool doubtful = quiet->ber * LEAST_FALL > noisier->ber && !is_clear(quiet, noisier);
    if (doubtful && !(rlab_bench_try(bench, NULL, snr_db, LONG_TRIAL_MS, quiet) &&
                      rlab_bench_try(bench, NULL, snr_db - STEP_DB, LONG_TRIAL_MS / 2, noisier)))
        return RLAB_FLOOR_UNKNOWN;
    return is_clear(quiet, noisier) ? RLAB_FLOOR_FOUND : RLAB_FLOOR_NONE;
}

/* A link that cannot tell its codewords apart may search for so long that the trials run out of time. One
 * block still shows such a floor, since its BER is over 1/25 of a guess's. */
static rlab_floor_verdict glance(rlab_bench *bench, double snr_db, rlab_reading *quiet, rlab_reading *noisier)
{
    rlab_bench_extend(bench);
    if (!rlab_bench_try(bench, NULL, snr_db, 0, quiet) || !is_clear(quiet, &(rlab_reading){.ber = 0.5}))
        return RLAB_FLOOR_UNKNOWN;
    *noisier = *quiet;
    return RLAB_FLOOR_FOUND;
}

rlab_floor rlab_floor_find(rlab_bench *bench, rlab_text *warnings)
{
    const rlab_range gains = rlab_link_gains_db(bench->scenario);
    const double snr_db = round(fmin(RLAB_CLEANEST_DB - gains.from, RLAB_CLEANEST_DB + LEEWAY_DB - gains.to));
    rlab_reading quiet = {0}, noisier = {0};
    rlab_floor_verdict verdict = judge(bench, snr_db, &quiet, &noisier);
    if (verdict == RLAB_FLOOR_UNKNOWN)
        verdict = glance(bench, snr_db, &quiet, &noisier);
    const rlab_floor found = {verdict, snr_db, quiet.bits, quiet.ber};
    if (verdict != RLAB_FLOOR_FOUND)
        return found;
    if (snr_db + gains.from < RLAB_CLEANEST_DB - LEEWAY_DB)
        return (rlab_floor){RLAB_FLOOR_UNKNOWN};
    rlab_text_print(warnings, "this link has an error floor: in a short trial at %g dB the BER is still %.2g",
                    snr_db, quiet.ber);
    if (noisier.ber > FLAT_FALL * quiet.ber)
        rlab_text_print(warnings, ", and it creeps down only %.0f times in %g dB", noisier.ber / quiet.ber,
                        STEP_DB);
    /* A high floor shows in a shorter trial. */
    const double milliseconds = TRIAL_MS * fmax(0.1, fmin(3, 100 / quiet.bad_blocks));
    const rlab_complaint complaint = {RLAB_HAS_FLOOR, snr_db, milliseconds, quiet.ber / CURED_FALL};
    if (!rlab_suspects_blame(bench, &complaint, warnings))
        rlab_text_print(warnings, ". No cause was found; try a smaller modulation, or more receive antennas");
    rlab_text_print(warnings, "\n");
    return found;
}
