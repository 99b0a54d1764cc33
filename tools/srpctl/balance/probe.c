// SPDX-License-Identifier: GPL-2.0-or-later
#include "balance/probe.h"
#include "calibrate/sweep.h"
#include "util/quantity.h"
#include "util/units.h"

#define PROBE_DEPTH 256
#define PROBE_STEP_NS (300 * NSEC_PER_MSEC)

/* Its small reads are the standard request, of cost 1. The first had no queue. */
static void adopt(struct lun *lun, const struct sweep *sweep)
{
	lun->model = (struct model){
		.basis = sweep->levelled ? BASIS_FITTED : BASIS_BOUND,
		.nr_typical = lun->model.nr_typical,
		.slope_ms = MSEC_PER_SEC / sweep->peak_iops,
		.floor_ms = to_ms(sweep->readings[0].latency_ns),
	};
}

static int time_lun(struct survey *survey, struct lun *lun)
{
	struct sweep sweep = { .max_depth = PROBE_DEPTH,
			       .step_ns = PROBE_STEP_NS };
	struct reader reader;
	struct queue queue;
	int ret;

	if (queue_beneath(lun_name(lun), "probe", &queue) ||
	    reader_open(&reader, &queue, LARGE_READ_BYTES))
		return -1;
	ret = sweep_run(&sweep, &reader);
	reader_close(&reader);
	if (ret)
		return ret;
	adopt(lun, &sweep);
	if (2 * reader.blank_reads > reader.reads)
		survey_warn(
			survey,
			"Most of the probe's reads of %s found only zeros. If it is thin, it may be slower with data on it.",
			lun_name(lun));
	return 0;
}

/* Call this once the survey is finished. A busy LUN's users would suffer by it. */
int probe_quiet_luns(struct survey *survey)
{
	for_each_lun(lun, survey) {
		if (lun->model.basis <= BASIS_BOUND &&
		    lun_is_quiet(survey, lun) && time_lun(survey, lun))
			return -1;
	}
	return 0;
}
