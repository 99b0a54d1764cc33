// SPDX-License-Identifier: GPL-2.0-or-later
/* Piecing the log together from a region's two copies, which any release may have written. */
#include "region/log_read.h"
#include "util/alloc.h"

/* A writer may have stored its log, and then lost power or lost to a rival. */
static void drop_unfounded(struct log *log, const struct srp_head *head)
{
	while (log->nr && (log->revisions->generation > head->generation ||
			   (log->revisions->generation == head->generation &&
			    log->revisions->nonce != head->nonce))) {
		revision_release(log->revisions);
		memmove(log->revisions, log->revisions + 1,
			--log->nr * sizeof(*log->revisions));
	}
}

static u64 latest(const struct log *log)
{
	return log->nr ? log->revisions->generation : 0;
}

static int read_copy(const struct region *region, const struct srp_head *newest,
		     u32 copy, struct log *best)
{
	struct log log;
	char *text;

	if (store_read_log(region, copy, &text))
		return -1;
	log_decode(&log, text ?: "");
	free(text);
	drop_unfounded(&log, newest);
	if (latest(&log) > latest(best)) {
		log_release(best);
		*best = log;
	} else {
		log_release(&log);
	}
	return 0;
}

static void add_unlogged(struct log *log, const struct srp_head *head,
			 const char *text)
{
	if (head->generation > latest(log))
		log_push(log, (struct revision){ .generation = head->generation,
						 .nonce = head->nonce,
						 .text = must(strdup(text)) });
}

/* A generation that was confirmed stays in the log, though its copy is damaged. */
static int find_newest(const struct region *region, const struct stored *stored,
		       struct srp_head *newest)
{
	struct srp_head receipts[SRP_POLICY_COPIES];

	*newest = stored->head;
	if (!stored->damaged)
		return 0;
	if (store_read_receipts(region, receipts))
		return -1;
	for (u32 copy = 0; copy < SRP_POLICY_COPIES; copy++) {
		if (receipts[copy].generation > newest->generation)
			*newest = receipts[copy];
	}
	return 0;
}

/* It has the policy in force, if there is one. @log is zeroed, or an earlier reading. */
int log_read(const struct region *region, const struct stored *stored,
	     struct log *log)
{
	struct srp_head newest, head;
	char *text;

	log_release(log);
	if (find_newest(region, stored, &newest) ||
	    read_copy(region, &newest, !stored->spare, log))
		return -1;
	if (latest(log) == newest.generation)
		return 0;
	if (read_copy(region, &newest, stored->spare, log) ||
	    store_read_copy(region, stored->spare, &head, &text))
		return -1;
	if (text && head.generation < stored->head.generation) {
		drop_unfounded(log, &head);
		add_unlogged(log, &head, text);
	}
	free(text);
	if (!log_find(log, stored->head.generation) && stored->head.generation)
		drop_unfounded(log, &stored->head);
	add_unlogged(log, &stored->head, stored->text);
	return 0;
}
