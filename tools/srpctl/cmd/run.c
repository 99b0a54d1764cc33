// SPDX-License-Identifier: GPL-2.0-or-later
#include <fcntl.h>
#include <unistd.h>

#include "place/bid.h"
#include "place/placement.h"
#include "place/shortfall.h"
#include "place/transfer.h"
#include "region/region.h"
#include "sys/elevator.h"
#include "util/clock.h"
#include "util/command.h"
#include "util/quantity.h"
#include "util/random.h"

/* Longer than any wait, and no overflow in nanoseconds. */
#define FOREVER_MS (100ULL * 365 * MSEC_PER_DAY)

/* A LUN may do this many times what was measured, as once an outsider has gone. */
#define MEASURING_MARGIN 4

static struct placement placement = PLACEMENT_DEFAULTS;
static u64 timeout_ms = FOREVER_MS;

static int check_run(void)
{
	if (!placement.bandwidth)
		return fail("run needs --bandwidth");
	return placement_check(&placement);
}

/* A standalone disk will do, but not if it is given by a region to join. */
static bool is_scheduled(const struct candidate *lun)
{
	enum elevator_state state = elevator_state(&lun->queue);
	struct region region;
	bool plain;

	if (state != ELEVATOR_STANDALONE)
		return state != ELEVATOR_ABSENT;
	if (region_open_blank(&region, lun->path, O_RDONLY))
		return false;
	plain = region_probe(&region) == -ENODATA;
	region_close(&region);
	return plain;
}

/* Only a scheduler of this machine can give the command its floor. */
static int find_queues(void)
{
	for (u32 i = 0; i < placement.nr_luns; i++) {
		struct candidate *lun = &placement.luns[i];

		if (queue_beneath(lun->path, "run on", &lun->queue))
			return -1;
		if (!is_scheduled(lun))
			return fail(
				"this host has not joined %s; 'srpctl join' does that",
				lun->path);
	}
	return 0;
}

/* So as not to find out only after the wait. */
static int may_claim(void)
{
	return geteuid() ? fail("run makes a cgroup; run this as root") :
			   claims_supported();
}

/* Whether each LUN would refuse even with nothing on it. */
static bool is_hopeless(void)
{
	for (u32 i = 0; i < placement.nr_luns; i++) {
		const struct supply *supply = &placement.luns[i].supply;
		const struct supply empty = {
			.peak = supply->peak,
			.measured = MEASURING_MARGIN * supply->measured,
		};
		char *refusal;

		if (!empty.peak && !empty.measured)
			return false;
		refusal = admission_refusal(&placement.wish, &empty);
		if (!refusal)
			return false;
		free(refusal);
	}
	return true;
}

static int tell_command(const struct candidate *lun)
{
	if (setenv("SRP_LUN", lun->path, 1) ||
	    setenv("SRP_DISK", lun->queue.path, 1) ||
	    (lun->replica ? setenv("SRP_REPLICA", lun->replica, 1) :
			    unsetenv("SRP_REPLICA")))
		return fail("cannot set the command's environment: %m");
	return 0;
}

static int run_on(const struct candidate *lun, struct transfer *transfer)
{
	u64 began_ns = now_ns();
	int status;

	if (!lun->supply.peak && !lun->supply.measured &&
	    placement.wish.policy == ADMIT_SM_R3)
		say("warning: srp has not seen %s full, so the rate is promised on trust; 'lun bandwidth=' in its policy gives its peak",
		    lun->path);
	status = transfer_run(transfer);
	shortfall_tell(lun, transfer->cgroup, placement.wish.bytes_sec,
		       now_ns() - began_ns);
	return status;
}

/* Sets *@status if the command has run, which it has unless the bid was lost. */
static int try_on(struct candidate *lun, char *const *program, int *status)
{
	struct transfer transfer;
	int ret;

	if (tell_command(lun))
		return -1;
	ret = transfer_prepare(&transfer, program) ?:
		      bid(lun, &placement.wish, transfer.cgroup);
	if (!ret && !lun->refusal)
		*status = run_on(lun, &transfer);
	transfer_finish(&transfer);
	return ret;
}

/* A period, and at random long enough more that rivals' bids do not meet again. */
static int pause_after(u64 began_ns, u64 deadline_ns)
{
	u64 period_ns = placement_period_ns(&placement), dice, now = now_ns();

	if (random_bytes(&dice, sizeof(dice)))
		return -1;
	sleep_ns(min(period_ns + dice % (period_ns + 2 * (now - began_ns)),
		     deadline_ns - min(now, deadline_ns)));
	return 0;
}

static int give_up(const char *when)
{
	placement_explain(&placement);
	return fail("no LUN can serve %s a second %s", placement.bandwidth,
		    when);
}

static int wait_and_run(char *const *program, int *status)
{
	u64 deadline_ns = now_ns() +
			  min(timeout_ms, FOREVER_MS) * NSEC_PER_MSEC;

	placement_watch(&placement);
	for (bool first = true;; first = false) {
		u64 began_ns = now_ns();
		struct candidate *lun;

		if (placement_choose(&placement, &lun) ||
		    (lun && try_on(lun, program, status)))
			return -1;
		if (lun && !lun->refusal)
			return 0;
		if (is_hopeless())
			return give_up("even when idle");
		if (now_ns() >= deadline_ns)
			return give_up("before the timeout");
		if (first) {
			placement_explain(&placement);
			say("waiting for %s a second", placement.bandwidth);
		}
		if (pause_after(began_ns, deadline_ns))
			return -1;
		placement_look(&placement);
	}
}

static int run(char *const *operands, char *const *program)
{
	int status = EXIT_FAILURE;

	if (!placement_open(&placement, operands) && !find_queues() &&
	    !may_claim())
		wait_and_run(program, &status);
	placement_close(&placement);
	return status;
}

static const struct flag flags[] = PLACEMENT_FLAGS(
	placement,
	{ .name = "timeout",
	  .argument = "TIME",
	  .help = "Give up if it has not started by then; 0s tries once",
	  .time_ms = &timeout_ms });

const struct command run_command = {
	.name = "run",
	.summary = "Run a transfer once a LUN can give it a bandwidth",
	.details =
		"Waits until a REGION's LUN can serve --bandwidth, claims that, and runs COMMAND\n"
		"with it as a floor. COMMAND finds the REGION in $SRP_LUN, the LUN's disk in\n"
		"$SRP_DISK and the copy to read in $SRP_REPLICA. Signals and the exit status are\n"
		"passed on.",
	.example =
		"srpctl run --bandwidth 10M /dev/gold/srp /dev/silver/srp -- ./backup",
	.operands = { "REGION..." },
	.flags = flags,
	.check = check_run,
	.wrap = run,
};
