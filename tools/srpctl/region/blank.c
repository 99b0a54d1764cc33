// SPDX-License-Identifier: GPL-2.0-or-later
#include "region/blank.h"
#include "util/alloc.h"

/* It has a new UUID. */
void blank_super(struct srp_super *super, u32 nr_slots, u32 slot_workloads)
{
	uuid_t id;

	uuid_generate_random(id);
	srp_super_init(super, id, nr_slots, slot_workloads);
}

/* A host writes only where it has just read the region's UUID. */
static int write_empty_names(const struct region *region)
{
	const struct srp_super *super = &region->super;
	const struct srp_report nobody = {};
	char *block = xblocks(SRP_BLOCK);
	int ret = 0;

	srp_names_encode(block, SRP_BLOCK, super->uuid, &nobody);
	for (u32 slot = 0; !ret && slot < super->nr_slots; slot++)
		ret = region_write(region, srp_names_offset(super, slot), block,
				   SRP_BLOCK);
	free(block);
	return ret;
}

/* The superblock goes first and comes back last: half a region is none. */
int blank_write(const struct region *region)
{
	const struct srp_super *super = &region->super;
	size_t bytes = srp_text_offset(super, 0);
	char *buf = xblocks(bytes);
	int ret;

	for (u32 slot = 0; slot < super->nr_slots; slot++)
		srp_slot_encode_unused(buf + srp_slot_offset(super, slot),
				       super->uuid);
	ret = region_write(region, 0, buf, SRP_BLOCK);
	if (!ret)
		ret = region_write(region, SRP_BLOCK, buf + SRP_BLOCK,
				   bytes - SRP_BLOCK);
	if (!ret)
		ret = write_empty_names(region);
	if (!ret)
		ret = region_write(region, 0, buf,
				   srp_super_encode(buf, super));
	free(buf);
	return ret;
}
