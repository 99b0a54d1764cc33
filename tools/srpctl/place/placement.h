/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The choice of a LUN, which place and run have in common. */
#ifndef SRPCTL_PLACEMENT_H
#define SRPCTL_PLACEMENT_H

#include "place/candidate.h"
#include "util/lockfile.h"

struct placement {
	/* The options, as given. */
	const char *bandwidth, *policy, *turns;
	const char **replicas;
	u64 samples;

	struct wish wish;
	struct candidate *luns;
	u32 nr_luns;
};

#define POLICY_NAMES "round-robin, static, sm-r1, sm-r2 or sm-r3"

/* The paper gives no overhead. A fifth covers the noise in one sample. */
#define PLACEMENT_DEFAULTS                                                  \
	{                                                                   \
		.policy = "sm-r3", .turns = RUN_DIR "/turns", .samples = 1, \
		.wish.overhead_percent = 20,                                \
	}

/* A command's table of flags: these, and then its own. */
/* clang-format off */
#define PLACEMENT_FLAGS(placement, ...) {                                   \
	{ .name = "bandwidth", .argument = "RATE",                          \
	  .help = "The bytes a second that it needs, such as 10M",          \
	  .text = &(placement).bandwidth },                                 \
	{ .name = "policy", .argument = "NAME",                             \
	  .help = POLICY_NAMES " (sm-r3)",                                  \
	  .text = &(placement).policy },                                    \
	{ .name = "replica", .argument = "PATH",                            \
	  .help = "For a read: a copy of the data; give it for each",       \
	  .list = &(placement).replicas },                                  \
	{ .name = "overhead", .argument = "N",                              \
	  .help = "The policy's margin, in percent (20)",                   \
	  .number = &(placement).wish.overhead_percent, .max = 1000 },      \
	{ .name = "samples", .argument = "N",                               \
	  .help = "Watch for this many periods before choosing (1)",        \
	  .number = &(placement).samples, .min = 1,                         \
	  .max = AVERAGE_SAMPLES },                                         \
	{ .name = "turns", .argument = "FILE",                              \
	  .help = "Where round-robin keeps its place",                      \
	  .text = &(placement).turns },                                     \
	__VA_ARGS__, {} }
/* clang-format on */

int placement_check(struct placement *placement);
int placement_open(struct placement *placement, char *const *regions);
void placement_close(struct placement *placement);

void placement_look(struct placement *placement);
void placement_watch(struct placement *placement);
u64 placement_period_ns(const struct placement *placement);
void placement_check_space(struct placement *placement, u64 bytes);
int placement_choose(struct placement *placement, struct candidate **chosen);
void placement_explain(const struct placement *placement);

#endif
