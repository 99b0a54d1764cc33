// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Format version 1, byte for byte, as Documentation/region.md gives it. Regions
 * like this are on disks: every later version must go on decoding these bytes.
 */
#include "check.h"

#include "core/region/ondisk.h"

#define UUID_HEX "000102030405060708090a0b0c0d0e0f"

static const char *const super_hex[] = {
	"5352505355504552 58bb9149 38000000",
	UUID_HEX,
	"01000000 40000000 c8000000 00500000 00800200 00002000",
	NULL,
};

static const char *const head_hex[] = {
	"535250504f4c4359 b57f9c10 38000000",
	UUID_HEX,
	"0700000000000000 8877665544332211 09000000 839206e3",
	NULL,
};

static const char *const unused_hex[] = {
	"53525048534c4f54 b1aba66c c8000000",
	UUID_HEX,
	"c800 5000 00000000",
	"0000000000000000000000000000000000000000000000000000000000000000",
	"01000000 00000000 00000000 00000000 00000000 00000000",
	"0000000000000000000000000000000000000000000000000000000000000000",
	"0000000000000000000000000000000000000000000000000000000000000000",
	"0000000000000000000000000000000000000000000000000000000000000000",
	"0000000000000000",
	NULL,
};

static const char *const slot_hex[] = {
	"53525048534c4f54 1bcc1112 68010000",
	UUID_HEX,
	"c800 5000 02000000",
	"0102030405060708 2100000000000000 2200000000000000 2300000000000000",
	"06000000 a00f0000 24000000 25000000 26000000 27000000",
	"616c706861000000000000000000000000000000000000000000000000000000",
	"0000000000000000000000000000000000000000000000000000000000000000",
	"0200000000000000000000000000000000000000000000000000000000000080",
	"2800000000000000",
	"11000000 12000000 09000000 13000000 14000000 15000000",
	"1600000001000000 1700000000000000 1800000000000000 19000000 1a000000",
	"1b000000 1c000000 1d000000 1e00 1f00 2100 01 05 2200 0000",
	"00000000 00000000 06000000 01000000 00000000 00000000",
	"0000000000000000 0000000000000000 0000000000000000 00000000 00000000",
	"00000000 00000000 00000000 0000 0000 0000 00 00 00000000",
	NULL,
};

static const char *const names_hex[] = {
	"5352504e414d4553 5baeeb64 70000000",
	UUID_HEX,
	"5000 0400 11000000 2f766d0000000000",
	"64000000000000000000000000000000 00000064000000000000000000000000",
	"00000000000000000000000000000000 00000000000000000000000000003232",
	NULL,
};

static const u8 uuid[SRP_UUID_BYTES] = { 0, 1, 2,  3,  4,  5,  6,  7,
					 8, 9, 10, 11, 12, 13, 14, 15 };

static const struct srp_histograms histograms = { {
	[SRP_STAT_SEEK] = { [0] = 100 },
	[SRP_STAT_SIZE] = { [3] = 100 },
	[SRP_STAT_LATENCY] = { [14] = 50, [15] = 50 },
} };

static const struct srp_load loads[] = {
	{ .id = 0x11,
	  .pool_id = 0x12,
	  .flags = SRP_LOAD_BACKLOGGED | SRP_LOAD_UNTIMED,
	  .shares = 0x13,
	  .reservation = 0x14 * SRP_MILLI,
	  .limit = 0x15 * SRP_MILLI,
	  .demand = 0x100000016,
	  .rate = 0x17,
	  .raw_rate = 0x18,
	  .device_ns = 0x19,
	  .queue_us = 0x1a,
	  .bytes_sec = { 0x1b00, 0x1c00 },
	  .tuned_bytes_sec = 0x1d00,
	  .reads = 0x1e,
	  .random = 0x1f,
	  .hits = 0x20,
	  .hits_error = 0x22,
	  .priority = 0,
	  .pressing = 5,
	  .name = "/vm",
	  .histograms = &histograms },
	{ .flags = SRP_LOAD_AT_LIMIT | SRP_LOAD_MERGED,
	  .shares = 1,
	  .limit = SRP_UNLIMITED,
	  .hits = SRP_UNKNOWN,
	  .priority = SRP_NO_PRIORITY },
};

static const struct srp_report report = {
	.host = "alpha",
	.boot_id = 0x0807060504030201,
	.sequence = 0x21,
	.policy_generation = 0x22,
	.capacity = 0x23,
	.flags = SRP_HOST_JOINING | SRP_HOST_SATURATED,
	.period_ms = 4000,
	.array_depth = 0x24,
	.depth = 0x25,
	.slowness = 0x26,
	.nr_claims = 0x27,
	.claimed_bytes_sec = 0x28,
	.dead = { [0] = 0x02, [31] = 0x80 },
	.nr_loads = ARRAY_SIZE(loads),
	.loads = (struct srp_load *)loads,
};

static u8 stored[SRP_BLOCK] __attribute__((aligned(8)));
static u8 written[SRP_BLOCK] __attribute__((aligned(8)));

static void store(const char *const *rows)
{
	u8 *at = stored;

	memset(stored, 0, sizeof(stored));
	memset(written, 0xff, sizeof(written));
	for (; *rows; rows++) {
		for (const char *hex = *rows; *hex; hex += 2) {
			hex += strspn(hex, " ");
			check(sscanf(hex, "%2hhx", at++) == 1);
		}
	}
}

static void same_bytes(const char *part, size_t len)
{
	check(len == SRP_BLOCK);
	for (size_t i = 0; i < len; i++)
		check_that(written[i] == stored[i],
			   "byte %zu of the %s is %02x, not %02x", i, part,
			   written[i], stored[i]);
}

static void superblock(struct srp_super *super)
{
	struct srp_super fresh;

	store(super_hex);
	check(!srp_super_decode(stored, super));
	srp_super_init(&fresh, uuid, 64, 200);
	check(!memcmp(super, &fresh, sizeof(fresh)));
	same_bytes("superblock", srp_super_encode(written, &fresh));

	check(srp_head_offset(0) == 4096 && srp_head_offset(1) == 8192);
	check(srp_slot_offset(super, 0) == 12288);
	check(srp_slot_offset(super, 63) == 1302528);
	check(srp_text_offset(super, 0) == 1323008);
	check(srp_text_offset(super, 1) == 3420160);
	check(srp_names_offset(super, 0) == 5517312);
	check(srp_region_bytes(super) == 16003072);
}

static void policy_head(const struct srp_super *super)
{
	const struct srp_head head = { 7, 0x1122334455667788, 9,
				       srp_crc("123456789", 9) };
	struct srp_head found;

	store(head_hex);
	check(!srp_head_decode(stored, super, &found));
	check(!memcmp(&found, &head, sizeof(head)));
	same_bytes("head", srp_head_encode(written, uuid, &head));
}

/* With the encoder pinned, encoding what was decoded pins the decoder. */
static void slot_and_names(void)
{
	struct srp_report found = {};

	store(unused_hex);
	same_bytes("unused slot", srp_slot_encode_unused(written, uuid));

	store(slot_hex);
	same_bytes("slot", srp_slot_encode(written, uuid, &report));
	check(!srp_slot_decode(stored, SRP_BLOCK, uuid, &found));
	same_bytes("decoded slot", srp_slot_encode(written, uuid, &found));

	store(names_hex);
	same_bytes("names",
		   srp_names_encode(written, SRP_BLOCK, uuid, &report));
	check(!srp_names_decode(stored, SRP_BLOCK, uuid, &found));
	check(!strcmp(found.loads[0].name, "/vm") && !found.loads[1].name);
	same_bytes("decoded names",
		   srp_names_encode(written, SRP_BLOCK, uuid, &found));
	srp_report_release(&found);
}

static void pool_ids(void)
{
	struct text text = {};
	struct srp_policy *policy;

	append(&text, "pool /sales");
	policy = policy_of(&text);
	check(policy->pools.entries[0].id == 0x2cd3e1ab);
	check(policy->pools.entries[1].id == 0x416dfbf9);
	srp_policy_free(policy);
}

int main(int argc, char **argv)
{
	struct srp_super super;

	take_seed(argc, argv);
	superblock(&super);
	policy_head(&super);
	slot_and_names();
	pool_ids();
	return 0;
}
