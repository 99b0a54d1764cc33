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
	"53525048534c4f54 dca70a12 58010000",
	UUID_HEX,
	"5801 6400 00000000",
	"0000000000000000000000000000000000000000000000000000000000000000",
	"01000000 00000000 00000000 00000000 00000000 00000000",
	"0000000000000000000000000000000000000000000000000000000000000000",
	"0000000000000000000000000000000000000000000000000000000000000000",
	"0000000000000000000000000000000000000000000000000000000000000000",
	"0000000000000000",
	"00000000 00000000 0000000000000000 00000000 1800 1800",
	"000000000000000000000000000000000000000000000000",
	"0000000000000000000000000000000000000000000000000000000000000000",
	"0000000000000000000000000000000000000000000000000000000000000000",
	"0000000000000000",
	"0000000000000000 0000000000000000 00000000 00000000",
	NULL,
};

static const char *const slot_hex[] = {
	"53525048534c4f54 68b12ead 50020000",
	UUID_HEX,
	"5801 6400 02000000",
	"0102030405060708 2100000000000000 2200000000000000 2300000000000000",
	"06000000 a00f0000 24000000 25000000 26000000 27000000",
	"616c706861000000000000000000000000000000000000000000000000000000",
	"0000000000000000000000000000000000000000000000000000000000000000",
	"0200000000000000000000000000000000000000000000000000000000000080",
	"2800000000000000",
	"01000000 31000000 3200000001000000 01000000 1800 1800",
	"33000000 34000000 35000000 36000000 3700 3800 39 02 3a00",
	"3a00000000000000 3b00000000000000 3c00000000000000 3d00000000000000",
	"6a00000000000000 6b00000000000000 6c00000000000000 6d00000000000000",
	"3e000000 00000000",
	"6100000001000000 6200000000000000 63000000 01000000",
	"11000000 12000000 09000000 13000000 14000000 15000000",
	"1600000001000000 1700000000000000 1800000000000000 19000000 1a000000",
	"1b000000 1c000000 1d000000 1e00 1f00 2100 01 05 2200 ac26",
	"41000000 42000000 43000000 44000000 4500 46 00",
	"00000000 00000000 06000000 01000000 00000000 00000000",
	"0000000000000000 0000000000000000 0000000000000000 00000000 00000000",
	"00000000 00000000 00000000 0000 0000 0000 00 00 00000000",
	"00000000000000000000000000000000 0000 00 00",
	"51000000 52000000 5300000000000000 feffffff 55000000",
	"71000000 06000000 7300000001000000 fdffffff 75000000",
	NULL,
};

/* This and the short names are as srp 0.1 writes them. */
static const char *const short_slot_hex[] = {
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

static const char *const short_names_hex[] = {
	"5352504e414d4553 5baeeb64 70000000",
	UUID_HEX,
	"5000 0400 11000000 2f766d0000000000",
	"64000000000000000000000000000000 00000064000000000000000000000000",
	"00000000000000000000000000000000 00000000000000000000000000003232",
	NULL,
};

static const char *const names_hex[] = {
	"5352504e414d4553 c2e53034 80000000",
	UUID_HEX,
	"6000 0400 11000000 2f766d0000000000",
	"64000000000000000000000000000000 00000064000000000000000000000000",
	"00000000000000000000000000000000 00000000000000000000000000003232",
	"766d206462203130 3100000000000000",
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
	  .percentile = 9900,
	  .median_us = 0x41,
	  .p99_us = 0x42,
	  .tail_us = 0x43,
	  .target_us = 0x44,
	  .credit = 0x45,
	  .bursting = 0x46,
	  .name = "/vm",
	  .label = "vm db 101",
	  .histograms = &histograms },
	{ .flags = SRP_LOAD_AT_LIMIT | SRP_LOAD_MERGED,
	  .shares = 1,
	  .limit = SRP_UNLIMITED,
	  .hits = SRP_UNKNOWN,
	  .priority = SRP_NO_PRIORITY },
};

static struct srp_account account = { 0x51, 0x52, 0x53, -2, 0x55 };
static struct srp_draw draw = { 0x71, SRP_METER_LIMIT, 0x100000073, -3, 0x75 };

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
	.knows = SRP_KNOWS_AUTO,
	.most_depth = 0x31,
	.clock_ns = 0x100000032,
	.knee = { 0x33, 0x34, 0x35, 0x36, 0x37, 0x38, 0x39, 2, 0x3a },
	.gain = { { [SRP_IN_IOS] = { 0x3a, 0x3b, 0x3c, 0x3d },
		    [SRP_IN_KIB] = { 0x6a, 0x6b, 0x6c, 0x6d } },
		  0x3e },
	.recent = { 0x100000061, 0x62, 0x63 },
	.nr_accounts = 1,
	.accounts = &account,
	.nr_draws = 1,
	.draws = &draw,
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

	store(short_names_hex);
	check(!srp_names_decode(stored, SRP_BLOCK, uuid, &found));
	check(!strcmp(found.loads[0].name, "/vm") && !found.loads[0].label);
	srp_report_release(&found);
}

static void short_slot_has_zeros_for_the_rest(void)
{
	struct srp_report found = {};

	store(slot_hex);
	check(!srp_slot_decode(stored, SRP_BLOCK, uuid, &found));
	store(short_slot_hex);
	check(!srp_slot_decode(stored, SRP_BLOCK, uuid, &found));
	check(!memcmp(&found, &report, offsetof(struct srp_report, knows)));
	check(!found.knows && !found.most_depth && !found.clock_ns);
	check(!found.knee.round && !found.gain.nr_probes && !found.nr_accounts);
	check(!found.recent.rate && !found.recent.device_ns);
	check(found.nr_loads == ARRAY_SIZE(loads));
	for (u32 i = 0; i < found.nr_loads; i++) {
		const struct srp_load *load = &found.loads[i];

		check(!memcmp(load, &loads[i],
			      offsetof(struct srp_load, pressing) + 1));
		check(!load->median_us && !load->p99_us && !load->tail_us);
		check(!load->target_us && !load->percentile && !load->bursting);
	}
	srp_report_release(&found);
}

/* A slot has room for all its loads, but gives up to a quarter to the pools' books. */
static void slots_hold_their_loads(void)
{
	struct srp_report full = {};
	struct srp_super super;

	check(!srp_report_reserve(&full, SRP_MAX_SLOT_WORKLOADS));
	check(!srp_report_reserve_books(&full, SRP_MAX_POOLS, 0));
	for (u32 nr = 1; nr <= SRP_MAX_SLOT_WORKLOADS; nr++) {
		srp_super_init(&super, uuid, 1, nr);
		full.nr_loads = nr;
		full.nr_accounts = 1;
		srp_slot_fit(&super, &full);
		check(full.nr_loads == nr && full.nr_accounts == 1);
		full.nr_accounts = SRP_MAX_POOLS;
		srp_slot_fit(&super, &full);
		check(full.nr_loads >= nr * 3 / 4 - (nr > 4));
		check(full.nr_accounts * 24 > super.slot_bytes / 5);
		check(srp_slot_size(&full) == super.slot_bytes);
		full.nr_accounts++;
		check(srp_slot_size(&full) > super.slot_bytes);
	}
	srp_report_release(&full);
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
	short_slot_has_zeros_for_the_rest();
	slots_hold_their_loads();
	pool_ids();
	return 0;
}
