// SPDX-License-Identifier: GPL-2.0-or-later
#include <sys/stat.h>

#include "core/policy/policy.h"
#include "place/placement.h"
#include "place/replicas.h"
#include "place/turns.h"
#include "util/alloc.h"
#include "util/clock.h"
#include "util/message.h"
#include "util/quantity.h"

static int take_policy(struct wish *wish, const char *name)
{
	for (int i = 0; i < NR_ADMISSION_POLICIES; i++) {
		wish->policy = i;
		if (!strcasecmp(name, admission_names[i]))
			return 0;
	}
	return fail("--policy takes %s, not '%s'", POLICY_NAMES, name);
}

/* Turns the options into a wish, or says what is wrong with them. */
int placement_check(struct placement *placement)
{
	struct wish *wish = &placement->wish;
	struct srp_error err;

	if (placement->bandwidth &&
	    (srp_value_parse(SRP_KEY_BANDWIDTH, placement->bandwidth,
			     &wish->bytes_sec, &err) ||
	     !wish->bytes_sec))
		return fail(
			"--bandwidth takes a whole number of bytes a second from 1 to 1024G, such as 10M, not '%s'",
			placement->bandwidth);
	return take_policy(wish, placement->policy);
}

/* Close it either way. */
int placement_open(struct placement *placement, char *const *regions)
{
	for (; *regions; regions++) {
		struct stat info;

		if (stat(*regions, &info))
			return fail("cannot find %s: %m", *regions);
		placement->luns = xgrow(placement->luns, placement->nr_luns,
					sizeof(*placement->luns));
		placement->luns[placement->nr_luns++] = (struct candidate){
			.path = *regions,
			.free_bytes = UNKNOWN_BYTES,
		};
	}
	if (!placement->replicas)
		return 0;
	return replicas_narrow(placement->replicas, placement->luns,
			       &placement->nr_luns);
}

void placement_close(struct placement *placement)
{
	for (u32 i = 0; i < placement->nr_luns; i++)
		free(placement->luns[i].refusal);
	free(placement->luns);
	free(placement->replicas);
}

/* How soon any of the LUNs has news. */
u64 placement_period_ns(const struct placement *placement)
{
	u64 period_ns = U64_MAX;

	for (u32 i = 0; i < placement->nr_luns; i++) {
		if (placement->luns[i].period_ns)
			period_ns = min(period_ns,
					placement->luns[i].period_ns);
	}
	return period_ns == U64_MAX ? SRP_DEFAULT_PERIOD_NS : period_ns;
}

/* Afterwards, the LUNs with a refusal are those that could not be read. */
void placement_look(struct placement *placement)
{
	for (u32 i = 0; i < placement->nr_luns; i++)
		candidate_look(&placement->luns[i]);
}

/* The first look, with as many samples as were asked for. */
void placement_watch(struct placement *placement)
{
	placement_look(placement);
	for (u64 taken = 1; taken < placement->samples; taken++) {
		sleep_ns(placement_period_ns(placement));
		placement_look(placement);
	}
}

/* Follows a look. With a size of 0, a LUN that has no space left only comes last. */
void placement_check_space(struct placement *placement, u64 bytes)
{
	struct space space = {};

	for (u32 i = 0; i < placement->nr_luns; i++) {
		struct candidate *lun = &placement->luns[i];

		lun->free_bytes = space_free(&space, lun->path);
		lun->cramped = lun->free_bytes == (bytes ? UNKNOWN_BYTES : 0);
		if (lun->free_bytes < bytes)
			candidate_refuse(
				lun,
				xasprintf("it has only %s free",
					  size_text(lun->free_bytes).text));
	}
	space_release(&space);
}

static bool is_better(const struct candidate *lun,
		      const struct candidate *other)
{
	if (lun->cramped != other->cramped)
		return other->cramped;
	if (lun->load_percent != other->load_percent)
		return lun->load_percent < other->load_percent;
	return lun->supply.peak > other->supply.peak;
}

/* Follows a look. *@chosen is NULL if every LUN has a refusal. */
int placement_choose(struct placement *placement, struct candidate **chosen)
{
	const struct wish *wish = &placement->wish;

	*chosen = NULL;
	if (wish->policy == ADMIT_ROUND_ROBIN)
		return turns_take(placement->turns, placement->luns,
				  placement->nr_luns, chosen);
	for (u32 i = 0; i < placement->nr_luns; i++) {
		struct candidate *lun = &placement->luns[i];

		if (lun->refusal)
			continue;
		if (!lun->supply.peak && admission_needs_peak(wish))
			return fail(
				"%s needs the peak of %s; put 'lun bandwidth=' in its policy, as 'srpctl calibrate' prints it",
				admission_names[wish->policy], lun->path);
		candidate_refuse(lun, admission_refusal(wish, &lun->supply));
		if (!lun->refusal && (!*chosen || is_better(lun, *chosen)))
			*chosen = lun;
	}
	return 0;
}

static void explain_fit(const struct candidate *lun, const struct wish *wish)
{
	char *space = lun->free_bytes == UNKNOWN_BYTES ?
			      NULL :
			      xasprintf("; it has %s free",
					size_text(lun->free_bytes).text);

	if (candidate_is_full(lun))
		say("%s: is full, and would %s at the others' cost%s",
		    lun->path,
		    wish->bytes_sec ? "reserve the rate" : "serve a newcomer",
		    space ?: "");
	else
		say("%s: can take it, and is %llu%% loaded%s", lun->path,
		    lun->load_percent, space ?: "");
	free(space);
}

void placement_explain(const struct placement *placement)
{
	for (u32 i = 0; i < placement->nr_luns; i++) {
		const struct candidate *lun = &placement->luns[i];

		if (lun->refusal)
			say("%s: %s", lun->path, lun->refusal);
		else
			explain_fit(lun, &placement->wish);
	}
}
