// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A new policy goes into the copy that is not in force, text before head, so
 * that whenever the power fails one whole policy remains.
 *
 * The room for a text ends with the log, the log's head and a receipt, unless the
 * text itself reaches that far. Hosts read none of those.
 */
#include "core/region/copies.h"
#include "region/store.h"
#include "util/alloc.h"
#include "util/message.h"

#define READ_ATTEMPTS 3

#define HEADS_BYTES ((size_t)SRP_POLICY_COPIES * SRP_BLOCK)
#define MARKS_BYTES ((size_t)2 * SRP_BLOCK)

/* *@text is NULL unless it is whole. */
static int read_checked(const struct region *region, u64 offset,
			const struct srp_head *head, char **text)
{
	int ret;

	*text = xblocks(head->text_bytes);
	ret = region_read(region, offset, *text, head->text_bytes);
	if (ret || !srp_text_is_whole(head, *text)) {
		free(*text);
		*text = NULL;
		return ret;
	}
	(*text)[head->text_bytes] = '\0';
	return 0;
}

/* Takes @copy as the one in force if its text is whole. */
static int read_text(const struct region *region, const struct srp_copy *copy,
		     struct stored *stored)
{
	int ret = read_checked(region,
			       srp_text_offset(&region->super, copy->index),
			       &copy->head, &stored->text);

	if (!stored->text) {
		stored->damaged = true;
		return ret;
	}
	stored->head = copy->head;
	stored->spare = !copy->index;
	return 0;
}

static int read_copies(const struct region *region, const char *blocks,
		       struct stored *stored)
{
	struct srp_copies copies;

	srp_copies_find(&copies, blocks, &region->super);
	stored->damaged = copies.damaged;
	stored->last_generation = copies.nr ? copies.by_age[0].head.generation :
					      0;
	for (u32 i = 0; i < copies.nr && !stored->text; i++) {
		if (read_text(region, &copies.by_age[i], stored))
			return -1;
	}
	if (!stored->text)
		stored->text = xcalloc(1, 1);
	return 0;
}

/* @stored is zeroed, or holds an earlier reading. */
int store_read(const struct region *region, struct stored *stored)
{
	char *blocks = xblocks(HEADS_BYTES);
	int ret = 0;

	/* What looks damaged may only have been caught in mid-write. */
	for (int attempt = 0; attempt < READ_ATTEMPTS; attempt++) {
		stored_release(stored);
		ret = region_read(region, srp_head_offset(0), blocks,
				  HEADS_BYTES);
		if (!ret)
			ret = read_copies(region, blocks, stored);
		if (ret || !stored->damaged)
			break;
	}
	free(blocks);
	return ret;
}

/* Whether or not it is in force. *@text is NULL unless the copy is whole. */
int store_read_copy(const struct region *region, u32 copy,
		    struct srp_head *head, char **text)
{
	void *block = xblocks(SRP_BLOCK);
	int ret = region_read(region, srp_head_offset(copy), block, SRP_BLOCK);

	*text = NULL;
	if (!ret && !srp_head_decode(block, &region->super, head))
		ret = read_checked(region,
				   srp_text_offset(&region->super, copy), head,
				   text);
	free(block);
	return ret;
}

/* How long a log may be, beside a text of that length. */
size_t store_log_room(const struct region *region, size_t text_bytes)
{
	size_t taken = round_up(text_bytes, (size_t)SRP_BLOCK) + MARKS_BYTES;

	return max_t(size_t, region->super.policy_bytes, taken) - taken;
}

static u64 mark_offset(const struct region *region, u32 copy,
		       enum srp_mark mark)
{
	return srp_text_offset(&region->super, copy + 1) - MARKS_BYTES +
	       (u64)mark * SRP_BLOCK;
}

static u64 log_offset(const struct region *region, u32 copy, size_t bytes)
{
	return mark_offset(region, copy, SRP_MARK_LOG) -
	       round_up(bytes, (size_t)SRP_BLOCK);
}

/* Its generation is 0 if there is none. */
static int read_mark(const struct region *region, u32 copy, enum srp_mark mark,
		     struct srp_head *head)
{
	void *block;
	int ret;

	*head = (struct srp_head){};
	if (!store_log_room(region, 0))
		return 0;
	block = xblocks(SRP_BLOCK);
	ret = region_read(region, mark_offset(region, copy, mark), block,
			  SRP_BLOCK);
	if (!ret)
		srp_mark_decode(block, mark, &region->super, head);
	free(block);
	return ret;
}

/* *@text is NULL unless there is a whole one. It may be older than the copy. */
int store_read_log(const struct region *region, u32 copy, char **text)
{
	struct srp_head head;

	*text = NULL;
	if (read_mark(region, copy, SRP_MARK_LOG, &head))
		return -1;
	if (!head.generation || head.text_bytes > store_log_room(region, 0))
		return 0;
	return read_checked(region, log_offset(region, copy, head.text_bytes),
			    &head, text);
}

int store_read_receipts(const struct region *region,
			struct srp_head receipts[SRP_POLICY_COPIES])
{
	for (u32 copy = 0; copy < SRP_POLICY_COPIES; copy++) {
		if (read_mark(region, copy, SRP_MARK_RECEIPT, &receipts[copy]))
			return -1;
	}
	return 0;
}

int store_write_receipt(const struct region *region, u32 copy,
			const struct srp_head *head)
{
	void *block;
	int ret;

	if (!store_log_room(region, head->text_bytes))
		return 0;
	block = xblocks(SRP_BLOCK);
	ret = region_write(region, mark_offset(region, copy, SRP_MARK_RECEIPT),
			   block,
			   srp_mark_encode(block, SRP_MARK_RECEIPT,
					   region->super.uuid, head));
	free(block);
	return ret;
}

int store_write_log(const struct region *region, u32 copy, struct srp_head head,
		    const char *log)
{
	size_t len = strlen(log), padded = round_up(len, (size_t)SRP_BLOCK);
	char *buf = xblocks(padded + SRP_BLOCK);
	int ret;

	head.text_bytes = len;
	head.text_crc = srp_crc(log, len);
	memcpy(buf, log, head.text_bytes);
	srp_mark_encode(buf + padded, SRP_MARK_LOG, region->super.uuid, &head);
	ret = region_write(region, log_offset(region, copy, len), buf,
			   padded + SRP_BLOCK);
	free(buf);
	return ret;
}

/* @log is empty, or fits in store_log_room(). */
int store_write_copy(const struct region *region, u32 copy,
		     const struct srp_head *head, const char *text,
		     const char *log)
{
	void *buf = xblocks(head->text_bytes);
	int ret;

	memcpy(buf, text, head->text_bytes);
	ret = region_write(region, srp_text_offset(&region->super, copy), buf,
			   head->text_bytes);
	if (!ret && *log)
		ret = store_write_log(region, copy, *head, log);
	if (!ret)
		ret = region_write(region, srp_head_offset(copy), buf,
				   srp_head_encode(buf, region->super.uuid,
						   head));
	free(buf);
	return ret;
}

/* Parses the text, and warns of damage beside it. Returns NULL on failure. */
struct srp_policy *stored_policy(const struct region *region,
				 const struct stored *stored)
{
	struct srp_policy *policy;
	struct srp_error err = {};
	int ret;

	if (stored->damaged)
		say("%s: a copy of the policy is torn or damaged, which leaves generation %llu; the next apply mends it",
		    region->path, stored->head.generation);
	ret = srp_policy_load(stored->text, stored->head.text_bytes, &policy,
			      &err);
	if (ret == -ENOMEM)
		out_of_memory();
	if (!ret)
		return policy;
	say("%s: cannot read line %u of the stored policy, which a newer srpctl may have written: %s",
	    region->path, err.line, err.text);
	return NULL;
}

/* The default, if the text cannot be read. */
u64 stored_period_ns(const struct stored *stored)
{
	struct srp_policy *policy;
	struct srp_error err;
	u64 period_ns;

	if (srp_policy_load(stored->text, stored->head.text_bytes, &policy,
			    &err))
		return SRP_DEFAULT_PERIOD_NS;
	period_ns = policy->lun.value[SRP_KEY_PERIOD];
	srp_policy_free(policy);
	return period_ns;
}

void stored_release(struct stored *stored)
{
	free(stored->text);
	*stored = (struct stored){};
}
