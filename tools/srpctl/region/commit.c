// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Storing a generation of the policy, among rivals.
 *
 * A LUN offers no lock, so two writers may pick the same copy. Each looks
 * again just before it writes, then waits for longer than a rival who looked
 * at the same moment needs to finish, and reads back to learn who won.
 *
 * No wait outlasts a rival who has stalled. So the winner leaves a receipt, and
 * only then reads back for the last time. Whoever writes over its policy after
 * that finds the receipt, and says so.
 */
#include "core/region/copies.h"
#include "region/commit.h"
#include "util/alloc.h"
#include "util/clock.h"
#include "util/message.h"
#include "util/random.h"

#define WRITE_ATTEMPTS 6
/* A rival's IO is taken to be at most this many times slower than ours. */
#define RIVAL_SLOWNESS 4
/* The log promises this many generations, of a policy that is not huge. */
#define USUAL_REVISIONS 20

/* How long a generation's writer is given to confirm it, before another builds on it. */
#define SETTLE_POLL_NS (SRP_RIVAL_WAIT_NS / 4)
#define SETTLE_POLLS 20

/* When receipts are read. A later writer may replace those that were there early. */
enum moment {
	BEFORE_WRITE,
	AFTER_WRITE,
	AFTER_WAIT,
	NR_MOMENTS
};

struct attempt {
	const struct region *region;
	struct stored *stored;
	struct log *log;
	struct srp_head base, head;
	struct srp_head receipts[NR_MOMENTS][SRP_POLICY_COPIES];
	char *log_text;
	u32 copy;
	u32 nr_due, nr_logged;
};

static int look(struct attempt *attempt)
{
	if (store_read(attempt->region, attempt->stored))
		return -1;
	return log_read(attempt->region, attempt->stored, attempt->log);
}

/* Whether that generation is in force, or a later one was made from it. */
static bool stands(const struct attempt *attempt, const struct srp_head *head)
{
	const struct revision *revision = log_find(attempt->log,
						   head->generation);

	return revision && revision->nonce == head->nonce &&
	       head->generation <= attempt->stored->head.generation;
}

/* Writes unless another has since the last look, and waits for rivals. */
static int contend(struct attempt *attempt, const char *text, bool *written)
{
	const struct region *region = attempt->region;
	struct stored *stored = attempt->stored;
	u64 start_ns = now_ns(), took_ns;

	if (region_check_unchanged(region) || store_read(region, stored))
		return -1;
	*written = srp_same_head(&stored->head, &attempt->base) &&
		   stored->last_generation < attempt->head.generation;
	if (!*written)
		return 0;
	attempt->copy = stored->spare;
	if (store_write_copy(region, attempt->copy, &attempt->head, text,
			     attempt->log_text))
		return -1;
	took_ns = now_ns() - start_ns;
	if (store_read_receipts(region, attempt->receipts[AFTER_WRITE]))
		return -1;
	sleep_ns(SRP_RIVAL_WAIT_NS + RIVAL_SLOWNESS * took_ns);
	return store_read_receipts(region, attempt->receipts[AFTER_WAIT]);
}

/* A generation that was confirmed during this attempt, and is gone; or 0. */
static u64 find_victim(const struct attempt *attempt)
{
	for (int moment = AFTER_WRITE; moment < NR_MOMENTS; moment++) {
		for (u32 copy = 0; copy < SRP_POLICY_COPIES; copy++) {
			const struct srp_head *receipt =
				&attempt->receipts[moment][copy];

			if (receipt->generation >= attempt->base.generation &&
			    !srp_same_head(receipt, &attempt->base) &&
			    !srp_same_head(
				    receipt,
				    &attempt->receipts[BEFORE_WRITE][copy]) &&
			    receipt->generation && !stands(attempt, receipt))
				return receipt->generation;
		}
	}
	return 0;
}

/* A rival's log may have landed between this writer's text and its head. */
static int confirm(struct attempt *attempt, const struct revision *revision)
{
	const struct region *region = attempt->region;

	if (!srp_same_head(&attempt->stored->head, &attempt->head))
		return 0;
	if (region_check_unchanged(region))
		return -1;
	if (attempt->nr_logged && revision->written &&
	    !attempt->log->revisions->written &&
	    store_write_log(region, attempt->copy, attempt->head,
			    attempt->log_text))
		return -1;
	if (store_write_receipt(region, attempt->copy, &attempt->head))
		return -1;
	return look(attempt);
}

static int prepare(struct attempt *attempt, struct revision *revision)
{
	const struct log *log = attempt->log;
	struct srp_head *head = &attempt->head;

	head->generation = 1 + max(attempt->stored->last_generation,
				   log->nr ? log->revisions->generation : 0);
	if (!head->generation)
		return fail(
			"%s has run out of policy generations; format it again",
			attempt->region->path);
	if (random_bytes(&head->nonce, sizeof(head->nonce)))
		return -1;
	revision->generation = head->generation;
	revision->nonce = head->nonce;
	attempt->nr_due = min(log->nr + 1, (u32)USUAL_REVISIONS);
	attempt->log_text =
		log_encode(revision, log,
			   store_log_room(attempt->region, head->text_bytes),
			   &attempt->nr_logged);
	return store_read_receipts(attempt->region,
				   attempt->receipts[BEFORE_WRITE]);
}

static int try_once(struct attempt *attempt, struct revision *revision)
{
	bool written = false;
	u64 victim;

	if (prepare(attempt, revision) ||
	    contend(attempt, revision->text, &written) || look(attempt))
		return -1;
	if (!written)
		return 0;
	victim = find_victim(attempt);
	if (confirm(attempt, revision))
		return -1;
	if (!victim)
		return 0;
	return fail(
		"%s: this change was slow to reach the LUN, and wrote over another that was stored meanwhile as generation %llu. That one is now only in its host's system log; see 'srpctl log' for what is in force",
		attempt->region->path, victim);
}

static void warn_of_short_log(const struct attempt *attempt)
{
	if (!attempt->nr_logged)
		say("warning: the policy leaves no room in %s for its log, so its comments and this change's author are not kept",
		    attempt->region->path);
	else if (attempt->nr_logged < attempt->nr_due)
		say("warning: the log in %s has room for only the last %u generations of so large a policy",
		    attempt->region->path, attempt->nr_logged);
}

/* Reads the policy that a change is to build on. srpctl 0.1 confirms none. */
int commit_read_base(const struct region *region, struct stored *stored)
{
	struct srp_head receipts[SRP_POLICY_COPIES];

	for (int poll = 0;; poll++) {
		if (store_read_receipts(region, receipts) ||
		    store_read(region, stored))
			return -1;
		if (poll == SETTLE_POLLS || !stored->head.generation ||
		    srp_same_head(&receipts[!stored->spare], &stored->head))
			return 0;
		sleep_ns(SETTLE_POLL_NS);
	}
}

/* Lets writers who have met get out of step. */
int commit_pause(int attempt)
{
	u64 pause_ns;

	if (random_bytes(&pause_ns, sizeof(pause_ns)))
		return -1;
	sleep_ns(pause_ns % (SRP_RIVAL_WAIT_NS << attempt));
	return 0;
}

/*
 * Replaces the policy in @stored, and gives @revision its generation. Afterwards
 * @stored and @log hold what is in force. Returns 0, COMMIT_OVERTAKEN or -1.
 */
int commit(const struct region *region, struct stored *stored, struct log *log,
	   struct revision *revision)
{
	struct attempt attempt = { region, stored, log, .base = stored->head };

	attempt.head.text_bytes = strlen(revision->text);
	attempt.head.text_crc = srp_crc(revision->text,
					attempt.head.text_bytes);
	for (int i = 0; i < WRITE_ATTEMPTS; i++) {
		int ret = try_once(&attempt, revision);

		free(attempt.log_text);
		attempt.log_text = NULL;
		if (ret)
			return -1;
		if (stands(&attempt, &attempt.head)) {
			warn_of_short_log(&attempt);
			return 0;
		}
		if (!srp_same_head(&stored->head, &attempt.base))
			return COMMIT_OVERTAKEN;
		/* Two writers tore the copy, and neither has won. */
		if (commit_pause(i))
			return -1;
	}
	return fail(
		"%s: the policy did not read back as written, %d times over; the old one stays in force",
		region->path, WRITE_ATTEMPTS);
}
