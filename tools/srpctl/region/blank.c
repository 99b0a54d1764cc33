// SPDX-License-Identifier: GPL-2.0-or-later
#include "region/blank.h"
#include "util/alloc.h"
#include "util/message.h"

#define MIB (1ULL << 20)

/* It has a new UUID. */
void blank_super(struct srp_super *super, u32 nr_slots, u32 slot_workloads)
{
	uuid_t id;

	uuid_generate_random(id);
	srp_super_init(super, id, nr_slots, slot_workloads);
}

int blank_check_room(const struct region *region, const struct srp_super *super)
{
	u64 bytes = srp_region_bytes(super);

	if (region->bytes >= bytes)
		return 0;
	return fail(
		"%s is too small: it has %llu bytes, and %u hosts with %u workloads each need %llu (%llu MiB)",
		region->path, region->bytes, super->nr_slots,
		super->slot_workloads, bytes, DIV_ROUND_UP(bytes, MIB));
}

/* A host writes only where it has just read the region's UUID. */
int blank_write_names(const struct region *region, u32 slot)
{
	const struct srp_super *super = &region->super;
	const struct srp_report nobody = {};
	char *block = xblocks(SRP_BLOCK);
	int ret = region_write(region, srp_names_offset(super, slot), block,
			       srp_names_encode(block, SRP_BLOCK, super->uuid,
						&nobody));

	free(block);
	return ret;
}

/* All are unused, but for those that @members has a report for. It may be NULL. */
int blank_write_slots(const struct region *region, struct member *members)
{
	const struct srp_super *super = &region->super;
	size_t bytes = (size_t)super->nr_slots * super->slot_bytes;
	char *buf = xblocks(bytes), *at = buf;
	int ret;

	for (u32 slot = 0; slot < super->nr_slots; slot++) {
		if (members && members[slot].report.sequence) {
			srp_slot_fit(super, &members[slot].report);
			srp_slot_encode(at, super->uuid, &members[slot].report);
		} else {
			srp_slot_encode_unused(at, super->uuid);
		}
		at += super->slot_bytes;
	}
	ret = region_write(region, srp_slot_offset(super, 0), buf, bytes);
	free(buf);
	return ret;
}

/* The superblock goes first and comes back last: half a region is none. */
int blank_write(const struct region *region)
{
	size_t bytes = srp_slot_offset(&region->super, 0);
	char *zeros = xblocks(bytes);
	int ret = region_write(region, 0, zeros, SRP_BLOCK);

	if (!ret)
		ret = region_write(region, SRP_BLOCK, zeros, bytes - SRP_BLOCK);
	free(zeros);
	if (!ret)
		ret = blank_write_slots(region, NULL);
	for (u32 slot = 0; !ret && slot < region->super.nr_slots; slot++)
		ret = blank_write_names(region, slot);
	return ret ?: region_write_super(region);
}
