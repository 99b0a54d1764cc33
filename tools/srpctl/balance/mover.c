// SPDX-License-Identifier: GPL-2.0-or-later
#include "balance/mover.h"
#include "util/alloc.h"
#include "util/clock.h"
#include "util/message.h"
#include "util/program.h"

/* One quiet period may be only a pause. */
#define QUIET_SAMPLES 3
/* HOST, CGROUP, FROM, TO and DISK. */
#define MOVE_ARGUMENTS 5

/* The part of its performance that a LUN delivers. */
static double busyness(const struct survey *survey, const struct lun *lun,
		       const struct sample *sample)
{
	double work = 0;

	for (u32 i = 0; i < sample->nr_activities; i++) {
		struct traits traits = activity_traits(&sample->activities[i]);

		work += sample->activities[i].iops *
			equation_cost(&survey->equation, &traits);
	}
	/* A LUN that was never seen to queue has no known peak to go by. */
	if (lun->model.basis <= BASIS_BOUND)
		return sample->saturated;
	return work / model_iops(&lun->model);
}

/* Returns 1 if @lun is busy now, 0 if it is quiet, and -1 on failure. */
static int is_busy(const struct mover *mover, const struct survey *survey,
		   struct lun *lun)
{
	struct sample sample;
	int ret = sampler_take(&lun->sampler, &sample);

	if (ret >= 0 && strcmp(sample.lun, lun->id) != 0)
		ret = fail("%s is no longer the region that was sampled",
			   lun_name(lun));
	if (ret >= 0)
		ret = !mover->at_once && 100 * busyness(survey, lun, &sample) >
						 (double)mover->quiet_percent;
	sample_release(&sample);
	return ret;
}

static int await_quiet(const struct mover *mover, const struct survey *survey,
		       struct lun *from, struct lun *to)
{
	u64 start_ns = now_ns();
	bool told = false;

	for (u32 nr_quiet = 0;;) {
		struct lun *lun = from;
		int busy = is_busy(mover, survey, lun);

		if (!busy) {
			lun = to;
			busy = is_busy(mover, survey, lun);
		}
		if (busy < 0)
			return -1;
		nr_quiet = busy ? 0 : nr_quiet + 1;
		if (mover->at_once || nr_quiet == QUIET_SAMPLES)
			return 0;
		if (busy &&
		    (now_ns() - start_ns) / NSEC_PER_MSEC >= mover->patience_ms)
			return fail(
				"%s is still more than %llu%% busy; try later, or with --wait, --quiet-below or --now",
				lun_name(lun), mover->quiet_percent);
		if (busy && !told)
			say("waiting for %s to be quiet", lun_name(lun));
		told |= busy;
		sleep_ns(lun->sampler.period_ms * NSEC_PER_MSEC);
	}
}

static const char *disk_of(const struct workload *workload)
{
	if (workload->disk)
		return workload->disk;
	return workload->naming.kind == SRP_VOLUME ? workload->naming.name : "";
}

static int invoke(const struct mover *mover, const struct workload *workload)
{
	const char **argv, **end;
	size_t count = 0;
	int ret;

	while (mover->arguments && mover->arguments[count])
		count++;
	argv = xcalloc(1 + count + MOVE_ARGUMENTS + 1, sizeof(*argv));
	end = argv;
	*end++ = mover->program;
	for (size_t i = 0; i < count; i++)
		*end++ = mover->arguments[i];
	*end++ = workload->host;
	*end++ = workload->naming.cgroup;
	*end++ = workload->lun->store ?: lun_name(workload->lun);
	*end++ = workload->planned->store ?: lun_name(workload->planned);
	*end = disk_of(workload);
	ret = program_run_aloud((char *const *)argv);
	free(argv);
	return ret;
}

static int carry_out(const struct mover *mover, struct move *move,
		     struct journal *journal)
{
	const struct workload *workload = move->workload;
	int failed;

	if (journal_append(journal, JOURNAL_BEGUN, workload))
		return -1;
	say("moving %s on %s from %s to %s", workload_name(workload),
	    workload->host, lun_name(workload->lun),
	    lun_name(workload->planned));
	failed = invoke(mover, workload);
	move->outcome = failed ? OUTCOME_FAILED : OUTCOME_DONE;
	if (failed)
		say("the move of %s failed, so it stays on %s and no more moves are made",
		    workload_name(workload), lun_name(workload->lun));
	return journal_append(journal, failed ? JOURNAL_FAILED : JOURNAL_DONE, workload) ?:
		       failed;
}

/* Stops at the first move that fails, or that finds no quiet time. */
int mover_run(const struct mover *mover, struct advice *advice,
	      const struct survey *survey, struct journal *journal)
{
	for (u32 i = 0; i < advice->nr_moves; i++) {
		const struct workload *workload = advice->moves[i].workload;

		if (await_quiet(mover, survey, workload->lun,
				workload->planned) ||
		    carry_out(mover, &advice->moves[i], journal))
			return -1;
	}
	return 0;
}
