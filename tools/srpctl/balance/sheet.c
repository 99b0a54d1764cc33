// SPDX-License-Identifier: GPL-2.0-or-later
#include "balance/figure.h"
#include "balance/sheet.h"
#include "util/alloc.h"
#include "util/quantity.h"

static void cell_figure(struct row *row, double value)
{
	cell(row, "%s", figure(value).text);
}

struct libscols_table *sheet_of_luns(const struct advice *advice,
				     const struct survey *survey)
{
	static const struct column columns[] = {
		{ "LUN", 0 },
		{ "MODEL", 0 },
		{ "SAMPLES", SCOLS_FL_RIGHT },
		{ "PEAK_IOPS", SCOLS_FL_RIGHT },
		{ "LOAD", SCOLS_FL_RIGHT },
		{ "AFTER", SCOLS_FL_RIGHT },
		{ "LATENCY_MS", SCOLS_FL_RIGHT },
		{ "AFTER", SCOLS_FL_RIGHT },
	};
	struct libscols_table *table = table_new(columns, ARRAY_SIZE(columns));

	for_each_lun(lun, survey) {
		const struct change *change = &advice->luns[lun - survey->luns];
		struct row row = table_row(table);

		cell(&row, "%s", lun_name(lun));
		cell(&row, "%s", basis_name(lun->model.basis));
		cell(&row, "%u", lun->model.nr_typical);
		cell(&row, "%s%s", lun->model.basis == BASIS_BOUND ? ">=" : "",
		     figure(model_iops(&lun->model)).text);
		cell_figure(&row, change->before.load_ms);
		cell_figure(&row, change->after.load_ms);
		cell_figure(&row, change->before.latency_ms);
		cell_figure(&row, change->after.latency_ms);
	}
	return table;
}

struct libscols_table *sheet_of_workloads(const struct survey *survey)
{
	static const struct column columns[] = {
		{ "CGROUP", 0 },
		{ "HOST", 0 },
		{ "LUN", 0 },
		{ "PATTERN", 0 },
		{ "IOPS", SCOLS_FL_RIGHT },
		{ "OUTSTANDING", SCOLS_FL_RIGHT },
		{ "KIB", SCOLS_FL_RIGHT },
		{ "READS", SCOLS_FL_RIGHT },
		{ "WEIGHT", SCOLS_FL_RIGHT },
		{ "SIZE", SCOLS_FL_RIGHT },
		{ "PLAN", 0 },
	};
	struct libscols_table *table = table_new(columns, ARRAY_SIZE(columns));

	for_each_workload(workload, survey) {
		const double *trait = workload->traits.of;
		struct row row = table_row(table);

		cell(&row, "%s", workload_name(workload));
		cell(&row, "%s", workload->host);
		cell(&row, "%s", lun_name(workload->lun));
		cell(&row, "%s%s", pattern_name(workload->pattern),
		     workload->paced ? ", paced" : "");
		cell_figure(&row, workload->iops);
		cell_figure(&row, trait[FACTOR_OUTSTANDING]);
		cell(&row, "%.0f", trait[FACTOR_SIZE]);
		cell(&row, "%.0f%%", 100 * trait[FACTOR_READS]);
		cell_figure(&row, workload->weight);
		cell(&row, "%s",
		     workload->bytes == UNKNOWN_BYTES ?
			     "-" :
			     size_text(workload->bytes).text);
		if (workload->planned != workload->lun)
			cell(&row, "to %s", lun_name(workload->planned));
		else if (workload->stays)
			cell(&row, "stays: %s", workload->stays);
		else
			cell(&row, "stays");
	}
	return table;
}

static char *describe_change(const struct lun *lun, const struct change *change)
{
	const char *bound = lun->model.basis == BASIS_BOUND ? "at most " : "";

	if (!change->after.nr_workloads)
		return xasprintf("%s falls idle", lun_name(lun));
	if (!lun->model.basis)
		return xasprintf("%s unknown", lun_name(lun));
	if (!change->before.nr_workloads)
		return xasprintf("%s from idle to %s%s ms", lun_name(lun),
				 bound, figure(change->after.latency_ms).text);
	return xasprintf("%s from %s to %s%s ms", lun_name(lun),
			 figure(change->before.latency_ms).text, bound,
			 figure(change->after.latency_ms).text);
}

/* To be freed. */
char *sheet_prediction(const struct move *move)
{
	char *source = describe_change(move->workload->lun, &move->source);
	char *target = describe_change(move->workload->planned, &move->target);
	char *both = xasprintf("%s; %s", source, target);

	free(source);
	free(target);
	return both;
}
