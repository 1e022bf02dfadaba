#include "emulator/traffic/forecast.h"

#include "emulator/traffic/layout.h"
#include "emulator/traffic/pace.h"
#include "results/traffic.h"
#include "scenario/load.h"
#include "scenario/rules/traffic.h"

enum { USUAL_PACKET = 1400 };

static void describe(rlab_text *out, const rlab_scenario *live)
{
    const rlab_segment_layout layout = rlab_segment_layout_of(live, false);
    const double bits = rlab_convoy_bits(&layout, USUAL_PACKET),
                 seconds = rlab_air_seconds(live, layout.rounds);
    rlab_text_print(out, "traffic      ");
    if (rlab_is_paced(live))
        rlab_bit_rate_print(out, bits / seconds);
    else
        rlab_text_print(out, "unpaced: %.4g bits a round", bits / (double)layout.rounds);
    rlab_text_print(out, " in packets of %d bytes, less the frames that fail\n", USUAL_PACKET);
    rlab_text_print(out, "             %zu segments of %zu bytes on %zu lanes in each convoy of %zu rounds",
                    layout.terms.slots, layout.terms.segment_bytes, live->link.lanes, layout.rounds);
    if (rlab_is_paced(live))
        rlab_text_print(out, ", %.4g ms", 1000 * seconds);
    rlab_text_print(out, "\n");
}

void rlab_traffic_forecast(rlab_text *out, const rlab_scenario *scenario, const rlab_text *bytes,
                           const char *path, const rlab_word_list *sets)
{
    if (scenario->traffic.live)
        describe(out, scenario);
    if (scenario->traffic.live || !rlab_is_paced(scenario))
        return;
    rlab_word_list more = *sets;
    rlab_scenario live = {0};
    rlab_error error;
    if (rlab_traffic_make_live(&more, &error) &&
        rlab_scenario_parse(&live, bytes->at, bytes->count, path, &more, &error))
        describe(out, &live);
    else
        rlab_text_print(out, "traffic      cannot be carried as it stands: %s\n", error.text);
    rlab_scenario_free(&live);
}
