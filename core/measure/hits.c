// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Measuring a hit ratio from latencies. A steady ratio is averaged over many IOs,
 * and yet a change shows as soon as it is certain.
 *
 * Hits that queue for the fast tier look like misses. That makes the tier look
 * underused, it is given more, and the error feeds itself. So a window that shows
 * such a queue is thrown away, and the workload backs off until there is none,
 * or until that has proved to be no help.
 */
#include "core/measure/hits.h"

/* The hit meter remembers at most this many IOs. */
#define MAX_METERED 4096
/* With these, chance passes for a change about once in e^12 IOs. */
#define CHANGE_HITS 15
#define SLACK_OF_VARIANCE (SRP_WHOLE * 2 / 5)
#define LEAST_SLACK (SRP_WHOLE / 200)

/* The window in which a ratio changed counts only this part. */
#define MIXED_PART 4

/* More late hits than this part, and than a few, show a short queue. */
#define LATE_PART 4
#define LEAST_LATE 4U
#define LATE_BACKOFF 2U
/* More misses than there can have been show a long one. */
#define MAX_BACKOFF (SRP_BACKOFF_STEPS - 2U)
/* What looks like a queue after backing off for this many windows is none. */
#define PATIENCE 8U

/* Page's cumulative sums, of hits beyond and short of what the ratio predicts. */
static bool ratio_changed(struct srp_hit_meter *meter, s64 count, s64 hits)
{
	u32 ratio = srp_fraction(meter->hits, meter->count, 0);
	u64 variance = srp_part(ratio, SRP_WHOLE - ratio);
	s64 slack = count *
		    (s64)(srp_part(variance, SLACK_OF_VARIANCE) + LEAST_SLACK);
	s64 excess = hits * SRP_WHOLE - count * ratio;

	meter->above = max(meter->above + excess - slack, 0LL);
	meter->below = max(meter->below - excess - slack, 0LL);
	return max(meter->above, meter->below) > CHANGE_HITS * SRP_WHOLE;
}

static void add_counts(struct srp_hit_meter *meter, u32 count, u32 hits)
{
	if (meter->count && ratio_changed(meter, count, hits)) {
		meter->count = DIV_ROUND_UP(count, MIXED_PART);
		meter->hits = ((u64)hits * meter->count + count / 2) / count;
		meter->above = 0;
		meter->below = 0;
		return;
	}
	meter->count += count;
	meter->hits += hits;
	while (meter->count > MAX_METERED) {
		meter->count /= 2;
		meter->hits /= 2;
	}
}

void srp_hit_meter_add(struct srp_hit_meter *meter,
		       const struct srp_hit_window *window)
{
	u32 count = window->count, hits = min(window->hits, count);
	bool swamped = hits + srp_part(count, window->most_misses) < count;

	if (!count)
		return;
	if (!swamped && window->late_hits <= max(hits / LATE_PART, LEAST_LATE))
		meter->suspect = 0;
	else if (meter->suspect <= PATIENCE)
		meter->suspect++;

	if (meter->suspect && meter->suspect <= PATIENCE) {
		meter->backoff = min_t(u32, meter->suspect,
				       swamped ? MAX_BACKOFF : LATE_BACKOFF);
		return;
	}
	meter->backoff = 0;
	add_counts(meter, count, hits);
}

/* The error is 2.5 standard deviations, as if there had been two more of each kind. */
void srp_hit_meter_read(const struct srp_hit_meter *meter,
			struct srp_load *load)
{
	u64 ratio = srp_fraction(meter->hits + 2, meter->count + 4, 0);

	load->backoff = meter->backoff;
	load->hits = srp_fraction(meter->hits, meter->count, SRP_UNKNOWN);
	load->hits_error =
		int_sqrt(ratio * (SRP_WHOLE - ratio) / (meter->count + 4)) * 5 /
		2;
}
