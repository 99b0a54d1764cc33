// SPDX-License-Identifier: GPL-2.0-or-later
#include <math.h>

#include "balance/refit.h"
#include "calibrate/sweep.h"
#include "region/cluster.h"
#include "sys/elevator.h"
#include "util/alloc.h"
#include "util/command.h"
#include "util/json_out.h"
#include "util/message.h"
#include "util/units.h"

/* A threshold at the array's very latency would keep cutting the depth. */
#define LATENCY_MARGIN 1.05
/* Other IO is worth a warning from this part of the sweep's own. */
#define BUSY_PART 0.02
#define STEADY_TOLERANCE 0.10
#define MAX_WARNINGS 5
#define MIB (1 << 20)

static u64 max_depth = 256, step_ms = 2000;
static bool model, overwrite, json;

struct calibration {
	struct queue queue;
	struct reader reader;
	struct sweep sweep;
	struct refit refit;
	u64 other_bytes; /* moved by the rest of this host meanwhile */
	u64 cluster_rate; /* of the joined hosts, just before */

	u64 latency_ns, reservation_iops, bytes_sec;
	bool busy;
	char *warnings[MAX_WARNINGS];
	u32 nr_warnings;
};

/* Read and written, by the disk's own counters. */
static u64 bytes_moved(const struct queue *queue)
{
	char line[SYSFS_LINE], *rest = line;
	u64 field[7];

	sysfs_read(queue->disk, "stat", line);
	for (size_t i = 0; i < ARRAY_SIZE(field); i++)
		field[i] = strtoull(rest, &rest, 10);
	return (field[2] + field[6]) * SECTOR_BYTES;
}

/* Only a region can tell of other hosts. */
static u64 cluster_rate(const char *path)
{
	struct cluster cluster;
	char *complaint;
	u64 rate = cluster_gather_quietly(&cluster, path, &complaint) ?
			   0 :
			   cluster.step.array.rate;

	free(complaint);
	cluster_release(&cluster);
	return rate;
}

static int measure(struct calibration *result, const char *path)
{
	struct reader *reader = &result->reader;
	u64 moved;
	int ret;

	if (overwrite ? reader_open_scratch(reader, path, LARGE_READ_BYTES) :
			reader_open(reader, &result->queue, LARGE_READ_BYTES))
		return -1;
	result->cluster_rate = cluster_rate(path);
	result->sweep.max_depth = max_depth;
	result->sweep.step_ns = step_ms * NSEC_PER_MSEC;
	moved = bytes_moved(&result->queue);
	ret = sweep_run(&result->sweep, reader);
	if (!ret && model)
		ret = refit_run(&result->refit, reader, &result->sweep);
	moved = bytes_moved(&result->queue) - moved;
	result->other_bytes = moved - min(moved, reader->bytes_moved);
	reader_close(reader);
	return ret;
}

/* Keeps @digits leading digits, and stays within what @key takes. */
static u64 setting(enum srp_key key, double value, int digits,
		   double (*way)(double), u64 unit)
{
	double step = pow(10, fmax(floor(log10(value)) + 1 - digits, 0));

	return clamp_t(u64, (u64)fmax(way(value / step) * step, 1) * unit,
		       srp_keys[key].min, srp_keys[key].max);
}

static void choose_settings(struct calibration *result)
{
	const struct sweep *sweep = &result->sweep;

	result->latency_ns =
		setting(SRP_KEY_LATENCY,
			(double)sweep->knee.latency_ns * LATENCY_MARGIN, 3,
			ceil, 1);
	result->reservation_iops = setting(SRP_KEY_RESERVATION,
					   sweep->peak_iops * SWEEP_LEVEL, 3,
					   floor, 1);
	result->bytes_sec = setting(SRP_KEY_BANDWIDTH,
				    sweep->peak_bytes_sec / MIB, 3, round, MIB);
}

static void add_warning(struct calibration *result, char *text)
{
	assert(result->nr_warnings < MAX_WARNINGS);
	result->warnings[result->nr_warnings++] = text;
}

static void find_doubts(struct calibration *result)
{
	const struct reader *reader = &result->reader;
	const struct sweep *sweep = &result->sweep;

	if ((double)result->other_bytes >
	    (double)reader->reads * SMALL_READ_BYTES * BUSY_PART)
		add_warning(
			result,
			xasprintf(
				"The LUN was busy: this host moved %.1f MiB of other IO, so the figures are low.",
				(double)result->other_bytes / MIB));
	if ((double)to_whole(result->cluster_rate) >
	    sweep->peak_iops * BUSY_PART)
		add_warning(
			result,
			xasprintf(
				"The LUN was busy: the joined hosts were doing %llu IOPS, so the figures are low.",
				to_whole(result->cluster_rate)));
	if (fabs(sweep->repeat_iops / sweep->knee.iops - 1) > STEADY_TOLERANCE)
		add_warning(
			result,
			xasprintf(
				"The LUN was busy, or is unsteady: depth %u gave %.0f IOPS, and later %.0f.",
				sweep->knee.depth, sweep->knee.iops,
				sweep->repeat_iops));
	result->busy = result->nr_warnings;
	if (!sweep->levelled)
		add_warning(
			result,
			xasprintf(
				"Throughput was still rising at depth %u: raise --max-depth, or see whether another host loads the array.",
				sweep->max_depth));
	if (reader->blank_reads > reader->reads / 2)
		add_warning(
			result,
			xasprintf(
				"%llu%% of the reads found only zeros, which a thin LUN serves faster than data.",
				100 * reader->blank_reads / reader->reads));
}

/* All of it is a policy, so that it can start a policy file. */
static void print_text(const struct calibration *result)
{
	const struct sweep *sweep = &result->sweep;
	char bandwidth[sizeof("18446744073709551615")];

	printf("# Random reads of %s\n#  KIB DEPTH     IOPS    MIB/S LATENCY_MS\n",
	       result->queue.path);
	for (u32 i = 0; i < sweep->nr_readings; i++) {
		const struct reading *reading = &sweep->readings[i];
		bool knee = reading->bytes == sweep->knee.bytes &&
			    reading->depth == sweep->knee.depth;

		printf("# %4u %5u %8.0f %8.1f %10.2f%s\n", reading->bytes >> 10,
		       reading->depth, reading->iops,
		       reading->iops * reading->bytes / MIB,
		       to_ms(reading->latency_ns),
		       knee && sweep->levelled ? "  levels off" : "");
	}
	srp_value_print(SRP_KEY_BANDWIDTH, result->bytes_sec, bandwidth,
			sizeof(bandwidth));
	puts("# The latency is optional: without it, srp finds the threshold itself.");
	printf("lun latency=%gms bandwidth=%s\npool / reservation=%llu\n",
	       to_ms(result->latency_ns), bandwidth, result->reservation_iops);
}

static void print_json(const struct calibration *result)
{
	const struct sweep *sweep = &result->sweep;
	struct json_object *document = document_new(), *list;

	put_text(document, "device", result->queue.path);
	put_whole(document, "threshold_us", result->latency_ns);
	put_number(document, "reservation_iops", result->reservation_iops);
	put_number(document, "bandwidth_bytes_sec", result->bytes_sec);
	put_number(document, "peak_iops", llround(sweep->peak_iops));
	put_bool(document, "levelled_off", sweep->levelled);
	put_bool(document, "busy", result->busy);
	if (model)
		refit_put(&result->refit, put_object(document, "model"));
	list = put_array(document, "steps");
	for (u32 i = 0; i < sweep->nr_readings; i++) {
		struct json_object *step = append_object(list);

		put_number(step, "read_bytes", sweep->readings[i].bytes);
		put_number(step, "depth", sweep->readings[i].depth);
		put_number(step, "raw_iops", llround(sweep->readings[i].iops));
		put_whole(step, "latency_us", sweep->readings[i].latency_ns);
	}
	list = put_array(document, "warnings");
	for (u32 i = 0; i < result->nr_warnings; i++)
		append_text(list, result->warnings[i]);
	document_finish(document);
}

static int run_calibrate(char *const *operands)
{
	struct calibration result = {};

	if (queue_beneath(operands[0], "calibrate", &result.queue))
		return -1;
	if (elevator_state(&result.queue) != ELEVATOR_ABSENT)
		return fail(
			"srp would hold back the sweep on %s; run 'srpctl leave %s' first",
			result.queue.name, operands[0]);
	if (measure(&result, operands[0]))
		return -1;
	choose_settings(&result);
	find_doubts(&result);
	if (json)
		print_json(&result);
	else if (model)
		refit_print(&result.refit,
			    overwrite ? operands[0] : result.queue.path);
	else
		print_text(&result);
	for (u32 i = 0; i < result.nr_warnings; i++) {
		say("warning: %s", result.warnings[i]);
		free(result.warnings[i]);
	}
	if (model && !overwrite)
		say("K3 was not fitted, since that takes writes: see --overwrite");
	return 0;
}

static int check_calibrate(void)
{
	return overwrite && !model ? fail("--overwrite needs --model") : 0;
}

static const struct flag flags[] = {
	{
		.name = "max-depth",
		.argument = "N",
		.help = "The deepest queue to try (default: 256)",
		.number = &max_depth,
		.min = 2,
		.max = SWEEP_MAX_DEPTH,
	},
	{
		.name = "step-ms",
		.argument = "N",
		.help = "How long to read at each depth (default: 2000)",
		.number = &step_ms,
		.min = 10,
		.max = 600000,
	},
	{
		.name = "model",
		.help = "Fit the constants of balance, and print those instead",
		.set = &model,
	},
	{
		.name = "overwrite",
		.help = "Also time writes. DESTROYS what is on DEVICE, a scratch volume",
		.set = &overwrite,
	},
	JSON_FLAG(json),
	{},
};

const struct command calibrate_command = {
	.name = "calibrate",
	.summary = "Measure a LUN, and print the policy lines that describe it",
	.details =
		"Reads at random from the whole LUN beneath DEVICE, at ever greater queue depths,\n"
		"for under a minute. It writes nothing unless asked, but it does saturate the\n"
		"array: run it when the LUN is quiet, on a host that has not joined.",
	.example = "srpctl calibrate /dev/san/srp > policy.conf",
	.operands = { "DEVICE" },
	.flags = flags,
	.check = check_calibrate,
	.run = run_calibrate,
};
