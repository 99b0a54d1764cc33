// SPDX-License-Identifier: GPL-2.0-or-later
#include "show/status.h"
#include "util/command.h"
#include "util/json_out.h"

static bool json, histograms;

static int run_status(char *const *operands)
{
	struct cluster cluster;
	int ret = cluster_gather(&cluster, operands[0]);

	if (!ret && json)
		status_print_json(&cluster);
	else if (!ret)
		status_print_text(&cluster, histograms);
	cluster_release(&cluster);
	return ret;
}

static const struct flag flags[] = {
	JSON_FLAG(json),
	{
		.name = "histograms",
		.help = "Also show each workload's seeks, sizes, depths and latencies",
		.set = &histograms,
	},
	{},
};

const struct command status_command = {
	.name = "status",
	.summary = "Show the hosts, the pools and what each workload gets",
	.details =
		"Any one host shows the whole cluster, over its last period. A machine that has\n"
		"not joined watches for up to three periods to see who is alive. Given a\n"
		"standalone disk as REGION, it shows that host.",
	.example = "srpctl status /dev/san/srp",
	.operands = { "REGION" },
	.flags = flags,
	.run = run_status,
};
