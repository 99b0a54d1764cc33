/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Conversions to and from the region's format: Documentation/region.md. */
#ifndef SRP_ONDISK_H
#define SRP_ONDISK_H

#include "core/region/report.h"

#define SRP_FORMAT_VERSION 1
#define SRP_BLOCK 4096U
#define SRP_UUID_BYTES 16
#define SRP_POLICY_COPIES 2

/* A resize that has begun and not ended. All zero at other times. */
struct srp_resize {
	u64 nonce; /* random: tells whose work it is */
	u32 nr_slots, slot_workloads;
};

/*
 * The superblock, the policy heads and the slots lie first and together, so
 * that one read gets them. Policy texts and each slot's names lie behind.
 */
struct srp_super {
	u8 uuid[SRP_UUID_BYTES];
	u32 version;
	u32 nr_slots;
	u32 slot_workloads;
	u32 slot_bytes, names_bytes, policy_bytes;
	struct srp_resize resize;
};

/* Offsets are in bytes from the start of the region. */
static inline u64 srp_head_offset(u32 copy)
{
	return (1ULL + copy) * SRP_BLOCK;
}

static inline u64 srp_slot_offset(const struct srp_super *super, u32 slot)
{
	return srp_head_offset(SRP_POLICY_COPIES) +
	       (u64)slot * super->slot_bytes;
}

static inline u64 srp_text_offset(const struct srp_super *super, u32 copy)
{
	return srp_slot_offset(super, super->nr_slots) +
	       (u64)copy * super->policy_bytes;
}

static inline u64 srp_names_offset(const struct srp_super *super, u32 slot)
{
	return srp_text_offset(super, SRP_POLICY_COPIES) +
	       (u64)slot * super->names_bytes;
}

static inline u64 srp_region_bytes(const struct srp_super *super)
{
	return srp_names_offset(super, super->nr_slots);
}

/* Describes one copy of the policy text. The higher generation rules. */
struct srp_head {
	u64 generation;
	u64 nonce; /* random: tells two writers of one generation apart */
	u32 text_bytes, text_crc;
};

u32 srp_crc(const void *data, size_t len);
void srp_super_init(struct srp_super *super, const u8 *uuid, u32 nr_slots,
		    u32 slot_workloads);

/*
 * Encoders fill whole blocks and return how many bytes to write. Decoders
 * trust nothing, and return:
 *
 *   -ENODATA          for a part that was never written under this UUID
 *   -EBADMSG          for one that is torn or makes no sense
 *   -EPROTONOSUPPORT  for a superblock of a later version, which is filled in
 *
 * The UUID is NULL for the parts in /sys/block/DEV/srp/report.
 */
size_t srp_super_encode(void *block, const struct srp_super *super);
int srp_super_decode(const void *block, struct srp_super *super);

size_t srp_head_encode(void *block, const u8 *uuid,
		       const struct srp_head *head);
int srp_head_decode(const void *block, const struct srp_super *super,
		    struct srp_head *head);

/* Blocks that have a head's form, at the end of a copy. Only srpctl uses them. */
enum srp_mark {
	SRP_MARK_LOG,
	SRP_MARK_RECEIPT
};

size_t srp_mark_encode(void *block, enum srp_mark mark, const u8 *uuid,
		       const struct srp_head *head);
int srp_mark_decode(const void *block, enum srp_mark mark,
		    const struct srp_super *super, struct srp_head *head);

/*
 * Formatting must write this to every slot: a host writes only where it has
 * just read its region's UUID. It decodes as SRP_HOST_LEFT with sequence 0.
 */
size_t srp_slot_encode_unused(void *block, const u8 *uuid);
/* Merges the loads that do not fit in a slot, and drops the last books. */
void srp_slot_fit(const struct srp_super *super, struct srp_report *report);
size_t srp_slot_size(const struct srp_report *report);
size_t srp_slot_encode(void *buf, const u8 *uuid,
		       const struct srp_report *report);
/* Also -ENOMEM. On any error the report is left as it was. */
int srp_slot_decode(const void *buf, size_t size, const u8 *uuid,
		    struct srp_report *report);
/* The bytes taken by a part that has been decoded, padding included. */
size_t srp_part_size(const void *buf);

size_t srp_names_size(const struct srp_report *report);
/* Names that do not fit in @size are left out. */
size_t srp_names_encode(void *buf, size_t size, const u8 *uuid,
			const struct srp_report *report);
/* Points the names of the report's loads into @buf, or on error none. */
int srp_names_decode(const void *buf, size_t size, const u8 *uuid,
		     struct srp_report *report);

#endif
