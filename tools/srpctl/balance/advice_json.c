// SPDX-License-Identifier: GPL-2.0-or-later
#include <math.h>

#include "balance/advice.h"
#include "util/json_out.h"

/* To three decimals. What cannot be told is null. */
static void put_figure(struct json_object *object, const char *key,
		       double value)
{
	if (isfinite(value))
		put_depth(object, key, llround(value * SRP_MILLI));
	else
		put_null(object, key);
}

static void put_change(struct json_object *object, const struct change *change)
{
	put_figure(object, "load", change->before.load_ms);
	put_figure(object, "predicted_load", change->after.load_ms);
	put_rounded(object, "latency_us", 1000 * change->before.latency_ms);
	put_rounded(object, "predicted_latency_us",
		    1000 * change->after.latency_ms);
}

static void put_move(struct json_object *object, const struct move *move)
{
	static const char *const outcomes[] = {
		[OUTCOME_DONE] = "done",
		[OUTCOME_FAILED] = "failed",
	};
	const struct workload *workload = move->workload;

	put_text(object, "host", workload->host);
	put_naming(object, &workload->naming);
	put_text(object, "from", lun_name(workload->lun));
	put_text(object, "to", lun_name(workload->planned));
	put_text(object, "reason", move->reason);
	put_unless(object, "bytes", workload->bytes, UNKNOWN_BYTES);
	put_change(put_object(object, "source"), &move->source);
	put_change(put_object(object, "target"), &move->target);
	put_text(object, "outcome", outcomes[move->outcome]);
}

static void put_lun(struct json_object *object, const struct lun *lun,
		    const struct change *change)
{
	put_text(object, "lun", lun_name(lun));
	put_text(object, "model", basis_name(lun->model.basis));
	put_number(object, "samples", lun->model.nr_typical);
	put_rounded(object, "peak_iops", model_iops(&lun->model));
	put_text(object, "pattern", pattern_name(lun->pattern));
	put_unless(object, "free_bytes", lun->free_bytes, UNKNOWN_BYTES);
	put_change(object, change);
}

static void put_workload(struct json_object *object,
			 const struct workload *workload)
{
	const double *trait = workload->traits.of;

	put_text(object, "host", workload->host);
	put_naming(object, &workload->naming);
	put_text(object, "lun", lun_name(workload->lun));
	put_rounded(object, "raw_iops", workload->iops);
	put_figure(object, "outstanding", trait[FACTOR_OUTSTANDING]);
	put_rounded(object, "request_bytes", 1024 * trait[FACTOR_SIZE]);
	put_figure(object, "reads", trait[FACTOR_READS]);
	put_figure(object, "random", trait[FACTOR_RANDOM]);
	put_figure(object, "weight", workload->weight);
	put_text(object, "pattern", pattern_name(workload->pattern));
	put_bool(object, "paced", workload->paced);
	put_text(object, "stays", workload->stays);
}

void advice_print_json(const struct advice *advice, const struct survey *survey)
{
	static const char *const balances[] = {
		[BALANCE_EVEN] = "even",
		[BALANCE_UNEVEN] = "uneven",
		[BALANCE_UNKNOWN] = "unknown",
	};
	struct json_object *document = document_new();
	struct json_object *list = put_array(document, "moves");

	for (u32 i = 0; i < advice->nr_moves; i++)
		put_move(append_object(list), &advice->moves[i]);
	put_text(document, "balance", balances[advice->balance]);
	put_rounded(document, "latency_us", 1000 * advice->before_ms);
	put_rounded(document, "predicted_latency_us", 1000 * advice->after_ms);
	list = put_array(document, "luns");
	for (u32 i = 0; i < survey->nr_luns; i++)
		put_lun(append_object(list), &survey->luns[i],
			&advice->luns[i]);
	list = put_array(document, "workloads");
	for_each_workload(workload, survey)
		put_workload(append_object(list), workload);
	list = put_array(document, "warnings");
	for (u32 i = 0; i < survey->nr_warnings; i++)
		append_text(list, survey->warnings[i]);
	document_finish(document);
}
