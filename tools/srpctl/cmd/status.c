// SPDX-License-Identifier: GPL-2.0-or-later
#include "show/filter.h"
#include "show/view.h"
#include "util/command.h"
#include "util/message.h"
#include "util/unicode.h"

static bool json, histograms, all, full;
static struct filter filter;

/* Of several regions, some may lack the pool or the host. */
static int show_one(const char *path, bool alone)
{
	struct cluster cluster;
	struct terminal terminal;
	int ret = cluster_gather(&cluster, path);

	if (!ret && alone)
		ret = filter_check(&filter, &cluster);
	if (!ret)
		filter_apply(&filter, &cluster);
	if (!ret && json) {
		struct json_object *document = document_new();

		status_put_json(document, &cluster);
		document_finish(document);
	} else if (!ret && !full && !histograms && terminal_find(&terminal)) {
		view_print(&cluster, &terminal, all);
	} else if (!ret) {
		status_print_text(&cluster, histograms);
	}
	cluster_release(&cluster);
	return ret;
}

static int put_one(struct json_object *object, const char *path)
{
	struct cluster cluster;
	char *failure;
	int ret = cluster_gather_quietly(&cluster, path, &failure);

	put_text(object, "region", path);
	put_text(object, "error", failure);
	if (ret) {
		say("%s", failure);
	} else {
		filter_apply(&filter, &cluster);
		status_put_json(object, &cluster);
	}
	free(failure);
	cluster_release(&cluster);
	return ret;
}

static int put_several(char *const *paths)
{
	struct json_object *document = document_new();
	struct json_object *list = put_array(document, "regions");
	int ret = 0;

	for (; *paths; paths++)
		ret |= put_one(append_object(list), *paths);
	document_finish(document);
	return ret;
}

/* One that cannot be read does not hide the rest. */
static int run_status(char *const *operands)
{
	int ret = 0;

	if (!operands[1])
		return show_one(operands[0], true);
	if (json)
		return put_several(operands);
	for (char *const *path = operands; *path; path++) {
		print_plain(path == operands ? "== " : "\n== ", *path);
		ret |= show_one(*path, false);
	}
	return ret;
}

static const struct flag flags[] = {
	POOL_FILTER_FLAG(filter),
	HOST_FILTER_FLAG(filter),
	NAME_FILTER_FLAG(filter),
	{
		.name = "all",
		.help = "On a terminal, list every host, pool and workload",
		.set = &all,
	},
	{
		.name = "full",
		.help = "Print every table and column, as into a pipe",
		.set = &full,
	},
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
		"standalone disk as REGION, it shows that host. Several are shown in turn.\n"
		"A terminal gets one screenful, which opens with what needs attention.",
	.example = "srpctl status /dev/san/srp",
	.operands = { "REGION..." },
	.flags = flags,
	.run = run_status,
};
