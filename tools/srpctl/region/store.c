// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A new policy goes into the copy that is not in force, text before head, so
 * that whenever the power fails one whole policy remains.
 *
 * A LUN offers no lock, so two writers may pick the same copy. Each looks
 * again just before it writes, then waits for longer than a rival who looked
 * at the same moment needs to finish, and reads back to learn who won.
 */
#include "core/region/copies.h"
#include "region/store.h"
#include "util/alloc.h"
#include "util/clock.h"
#include "util/message.h"
#include "util/random.h"

#define READ_ATTEMPTS 3
#define WRITE_ATTEMPTS 6
/* A rival's IO is taken to be at most this many times slower than ours. */
#define RIVAL_SLOWNESS 4

#define HEADS_BYTES ((size_t)SRP_POLICY_COPIES * SRP_BLOCK)

/* Takes @copy as the one in force if its text is whole. */
static int read_text(const struct region *region, const struct srp_copy *copy,
		     struct stored *stored)
{
	const struct srp_head *head = &copy->head;
	char *text = xblocks(head->text_bytes);
	int ret = region_read(region,
			      srp_text_offset(&region->super, copy->index),
			      text, head->text_bytes);

	if (ret || !srp_text_is_whole(head, text)) {
		stored->damaged = true;
		free(text);
		return ret;
	}
	text[head->text_bytes] = '\0';
	stored->text = text;
	stored->head = *head;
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

static int write_copy(const struct region *region, u32 copy,
		      const struct srp_head *head, const char *text)
{
	void *buf = xblocks(head->text_bytes);
	int ret;

	memcpy(buf, text, head->text_bytes);
	ret = region_write(region, srp_text_offset(&region->super, copy), buf,
			   head->text_bytes);
	if (!ret)
		ret = region_write(region, srp_head_offset(copy), buf,
				   srp_head_encode(buf, region->super.uuid,
						   head));
	free(buf);
	return ret;
}

/* Writes unless @base has been replaced, and reads what is then in force. */
static int contend(const struct region *region, const struct srp_head *base,
		   const char *text, struct stored *stored)
{
	struct srp_head head = { .text_bytes = strlen(text) };
	u64 start_ns;

	head.text_crc = srp_crc(text, head.text_bytes);
	if (random_bytes(&head.nonce, sizeof(head.nonce)))
		return -1;

	start_ns = now_ns();
	if (store_read(region, stored))
		return -1;
	if (!srp_same_head(&stored->head, base))
		return 0;
	head.generation = stored->last_generation + 1;
	if (!head.generation)
		return fail(
			"%s has run out of policy generations; format it again",
			region->path);
	if (write_copy(region, stored->spare, &head, text))
		return -1;

	sleep_ns(SRP_RIVAL_WAIT_NS + RIVAL_SLOWNESS * (now_ns() - start_ns));
	return store_read(region, stored);
}

/* Replaces the policy in @stored, which afterwards holds the one in force. */
int store_write(const struct region *region, struct stored *stored,
		const char *text)
{
	const struct srp_head base = stored->head;

	for (int attempt = 0; attempt < WRITE_ATTEMPTS; attempt++) {
		u64 pause_ns;

		if (contend(region, &base, text, stored))
			return -1;
		if (!srp_same_head(&stored->head, &base)) {
			if (!strcmp(stored->text, text))
				return 0;
			return fail(
				"%s: another apply ran at the same time, and its policy is in force as generation %llu; look at it with 'srpctl policy', then apply again",
				region->path, stored->head.generation);
		}

		/* Two writers tore the copy, and neither has won. */
		if (random_bytes(&pause_ns, sizeof(pause_ns)))
			return -1;
		sleep_ns(pause_ns % (SRP_RIVAL_WAIT_NS << attempt));
	}
	return fail(
		"%s: the policy did not read back as written, %d times over; the old one stays in force",
		region->path, WRITE_ATTEMPTS);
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

void stored_release(struct stored *stored)
{
	free(stored->text);
	*stored = (struct stored){};
}
