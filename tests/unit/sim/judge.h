/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef SRP_SIM_JUDGE_H
#define SRP_SIM_JUDGE_H

#include "tests/unit/sim/sim.h"

#define JOB(index) (1ULL << (index))
#define ALL_JOBS U64_MAX

static inline u32 nr_jobs(const struct model *what)
{
	u32 nr = 0;

	while (nr < MAX_JOBS && what->jobs[nr].cgroup)
		nr++;
	return nr;
}

/* A simulation that has been run, and the seconds of it that count. */
struct run {
	const struct model *model;
	const struct outcome *outcome;
	u32 from, to;
};

/* How the checks of one run went. */
extern u32 nr_misses;
extern char misses[1024];

void expect(const char *what, double value, double low, double high);
double rate_of(struct run run, u64 jobs);
double unscheduled_rate(struct run run, u64 jobs);
void expect_dues(struct run run, double share_tolerance);
void expect_throughput(struct run run, double least);
void expect_limit(struct run run, u64 jobs, double limit, double least);

/* A case, of those that are fixed or drawn at random. */
struct sample {
	const char *name;
	struct model model;
	u32 from; /* the second from which it is judged */
	void (*judge)(struct run run);
};

extern const struct sample fixed_samples[];
const struct sample *draw_sample(void);

#endif
