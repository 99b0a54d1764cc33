// SPDX-License-Identifier: GPL-2.0-or-later
#include <sys/stat.h>

#include "show/metrics.h"
#include "util/alloc.h"
#include "util/command.h"
#include "util/message.h"
#include "util/textfile.h"

static const char *output;
static bool only_local;

struct sources {
	const struct source *list;
	u32 count;
};

static void print_sources(FILE *file, const void *data)
{
	const struct sources *sources = data;

	metrics_print(file, sources->list, sources->count, only_local);
}

static int replace_output(const struct source *list, u32 count)
{
	const struct sources sources = { list, count };
	struct stat info;

	if (!lstat(output, &info) && !S_ISREG(info.st_mode))
		return fail(
			"%s is not a regular file, and --output would replace it",
			output);
	return file_replace(output, print_sources, &sources);
}

static void gather(struct source *source, const char *path)
{
	char *complaint = NULL;
	struct queue queue;

	source->device = path;
	source->up = !cluster_gather(&source->cluster, path);
	say_into(&complaint);
	source->has_queue = !queue_beneath(path, "find", &queue);
	say_into(NULL);
	free(complaint);
	if (source->has_queue)
		source->state = elevator_state(&queue);
}

static int run_metrics(char *const *operands)
{
	u32 count = 1;
	struct queue *queues = operands[0] ? NULL : domain_queues(&count);
	struct source *sources = xcalloc(count, sizeof(*sources));
	int ret = 0;

	for (u32 i = 0; i < count; i++)
		gather(&sources[i], queues ? queues[i].path : operands[0]);
	if (output)
		ret = replace_output(sources, count);
	else
		metrics_print(stdout, sources, count, only_local);
	for (u32 i = 0; i < count; i++) {
		if (!sources[i].up)
			ret = -1;
		cluster_release(&sources[i].cluster);
	}
	free(sources);
	free(queues);
	return ret;
}

static const struct flag flags[] = {
	{
		.name = "local",
		.help = "Leave out the workloads of other hosts",
		.set = &only_local,
	},
	{
		.name = "output",
		.argument = "FILE",
		.help = "Replace FILE in one step, instead of printing",
		.text = &output,
	},
	{},
};

const struct command metrics_command = {
	.name = "metrics",
	.summary = "Print the cluster's figures for Prometheus",
	.details =
		"Prints them in the text format that node_exporter's textfile collector reads.\n"
		"With no REGION it covers every disk that uses srp. One that cannot be read gets\n"
		"srp_up 0, and the exit status is 1. srp-metrics.timer runs this every 15 s.",
	.example =
		"srpctl metrics --local --output /var/lib/prometheus/node-exporter/srp.prom",
	.operands = { "[REGION]" },
	.flags = flags,
	.run = run_metrics,
};
