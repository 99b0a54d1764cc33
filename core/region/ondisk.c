// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Every part of a region starts with struct disk_part. Structs grow only at
 * their end: a reader skips what it does not know, and takes what a writer
 * left out for zero.
 */
#include "core/region/ondisk.h"

#define MAGIC_SUPER "SRPSUPER"
#define MAGIC_HEAD "SRPPOLCY"
#define MAGIC_LOG "SRPPOLOG"
#define MAGIC_RECEIPT "SRPRECPT"
#define MAGIC_SLOT "SRPHSLOT"
#define MAGIC_NAMES "SRPNAMES"

/* In the version while a resize lasts, so that the first release keeps out too. */
#define VERSION_RESIZING 0x10000U

/* A new region leaves room for records to grow to these sizes. */
#define HOST_ROOM 384
#define LOAD_ROOM 100
#define NAME_ROOM 800

/* The shortest that any release writes. */
#define LEAST_HOST_BYTES 200
#define LEAST_LOAD_BYTES 80

/* No region needs parts larger than this, and no host reads them. */
#define MAX_SLOT_BYTES (256U << 10)
#define MAX_NAMES_BYTES (4U << 20)

struct disk_part {
	u8 magic[8];
	__le32 crc; /* of all that follows it */
	__le32 bytes; /* this header included, padding not */
	u8 uuid[SRP_UUID_BYTES];
};

struct disk_super {
	struct disk_part part;
	__le32 version;
	__le32 nr_slots, slot_workloads;
	__le32 slot_bytes, names_bytes, policy_bytes;
};

/* The superblock is this long only during a resize. */
struct disk_resize {
	struct disk_super super;
	__le64 nonce;
	__le32 nr_slots, slot_workloads;
};

struct disk_head {
	struct disk_part part;
	__le64 generation, nonce;
	__le32 text_bytes, text_crc;
};

struct disk_knee {
	__le32 round, depth, resume, calm_ns;
	__le16 stride, noise;
	u8 shift, falls;
	__le16 base_ms;
};

struct disk_gain {
	__le64 rates[SRP_NR_MEASURES][SRP_NR_BINS];
	__le32 nr_probes, unused;
};

/* The loads follow at host_bytes, each load_bytes long, then accounts and draws. */
struct disk_host {
	struct disk_part part;
	__le16 host_bytes, load_bytes;
	__le32 nr_loads;
	__le64 boot_id, sequence, policy_generation, capacity;
	__le32 flags, period_ms, array_depth, depth, slowness, nr_claims;
	u8 name[SRP_MAX_HOST_NAME];
	u8 dead[SRP_MAX_HOSTS / 8];
	__le64 claimed_bytes_sec;
	__le32 knows, most_depth;
	__le64 clock_ns;
	__le32 nr_accounts;
	__le16 account_bytes, draw_bytes;
	struct disk_knee knee;
	struct disk_gain gain;
	__le64 recent_rate, recent_raw_rate;
	__le32 recent_device_ns, nr_draws;
};

struct disk_load {
	__le32 id, pool_id, flags, shares;
	__le32 reservation_iops, limit_iops; /* a limit of 0 is none */
	__le64 demand, rate, raw_rate;
	__le32 device_ns, queue_us;
	__le32 read_units, written_units, tuned_units; /* SRP_BYTES_UNIT */
	__le16 reads, random;
	__le16 hits; /* plus one, as is the priority: 0 is none */
	u8 priority, pressing;
	__le16 hits_error, percentile;
	__le32 median_us, p99_us, tail_us, target_us;
	__le16 credit;
	u8 bursting, unused;
} __packed;

struct disk_account {
	__le32 pool_id, used;
	__le64 rate;
	__le32 under_limit, under_reservation; /* two's complement */
} __packed;

struct disk_draw {
	__le32 pool_id;
	u8 meter, unused[3];
	__le64 spent_ns;
	__le32 pace; /* two's complement */
	__le32 use;
} __packed;

/* Then come the name, histograms and a label. Texts have a NUL, and pad to 8 bytes. */
struct disk_name {
	__le16 bytes, name_bytes;
	__le32 id;
};

static_assert(sizeof(struct disk_super) == 56);
static_assert(sizeof(struct disk_resize) == 72);
static_assert(sizeof(struct disk_head) == 56);
static_assert(sizeof(struct disk_host) == 344);
static_assert(sizeof(struct disk_load) == 100);
static_assert(sizeof(struct disk_account) == 24);
static_assert(sizeof(struct disk_draw) == 24);
static_assert(sizeof(struct disk_host) <= HOST_ROOM);
static_assert(sizeof(struct disk_load) <= LOAD_ROOM);
static_assert(sizeof(struct srp_histograms) == 64);

static const u8 no_uuid[SRP_UUID_BYTES];

u32 srp_crc(const void *data, size_t len)
{
	return ~crc32c(~0U, data, len);
}

static size_t whole_blocks(size_t bytes)
{
	return round_up(bytes, (size_t)SRP_BLOCK);
}

static u32 part_crc(const void *buf, size_t bytes)
{
	size_t skip = offsetof(struct disk_part, bytes);

	return srp_crc((const u8 *)buf + skip, bytes - skip);
}

/* Finishes a part whose body has been written. */
static size_t seal(void *buf, const char *magic, const u8 *uuid, size_t bytes)
{
	struct disk_part *part = buf;

	memset((u8 *)buf + bytes, 0, whole_blocks(bytes) - bytes);
	memcpy(part->magic, magic, sizeof(part->magic));
	memcpy(part->uuid, uuid ?: no_uuid, sizeof(part->uuid));
	part->bytes = cpu_to_le32(bytes);
	part->crc = cpu_to_le32(part_crc(buf, bytes));
	return whole_blocks(bytes);
}

/* Returns the part's length, which is between @least and @size, or an error. */
static long unseal(const void *buf, size_t size, const char *magic,
		   const u8 *uuid, size_t least)
{
	const struct disk_part *part = buf;
	size_t bytes;

	if (size < sizeof(*part) ||
	    memcmp(part->magic, magic, sizeof(part->magic)) != 0 ||
	    memcmp(part->uuid, uuid ?: no_uuid, sizeof(part->uuid)) != 0)
		return -ENODATA;
	bytes = le32_to_cpu(part->bytes);
	if (bytes < least || bytes > size ||
	    le32_to_cpu(part->crc) != part_crc(buf, bytes))
		return -EBADMSG;
	return (long)bytes;
}

size_t srp_part_size(const void *buf)
{
	const struct disk_part *part = buf;

	return whole_blocks(le32_to_cpu(part->bytes));
}

void srp_super_init(struct srp_super *super, const u8 *uuid, u32 nr_slots,
		    u32 slot_workloads)
{
	size_t loads = slot_workloads;

	*super = (struct srp_super){
		.version = SRP_FORMAT_VERSION,
		.nr_slots = nr_slots,
		.slot_workloads = slot_workloads,
		.slot_bytes = whole_blocks(HOST_ROOM + loads * LOAD_ROOM),
		.names_bytes = whole_blocks(loads * NAME_ROOM),
		.policy_bytes = SRP_MAX_POLICY_BYTES,
	};
	memcpy(super->uuid, uuid, sizeof(super->uuid));
}

size_t srp_super_encode(void *block, const struct srp_super *super)
{
	struct disk_resize *disk = block;

	disk->super = (struct disk_super){
		.version = cpu_to_le32(
			super->version |
			(super->resize.nonce ? VERSION_RESIZING : 0)),
		.nr_slots = cpu_to_le32(super->nr_slots),
		.slot_workloads = cpu_to_le32(super->slot_workloads),
		.slot_bytes = cpu_to_le32(super->slot_bytes),
		.names_bytes = cpu_to_le32(super->names_bytes),
		.policy_bytes = cpu_to_le32(super->policy_bytes),
	};
	disk->nonce = cpu_to_le64(super->resize.nonce);
	disk->nr_slots = cpu_to_le32(super->resize.nr_slots);
	disk->slot_workloads = cpu_to_le32(super->resize.slot_workloads);
	return seal(block, MAGIC_SUPER, super->uuid,
		    super->resize.nonce ? sizeof(*disk) : sizeof(disk->super));
}

static bool good_counts(u32 nr_slots, u32 slot_workloads)
{
	return nr_slots && nr_slots <= SRP_MAX_HOSTS && slot_workloads &&
	       slot_workloads <= SRP_MAX_SLOT_WORKLOADS;
}

static int decode_resize(const struct disk_resize *disk,
			 struct srp_super *super)
{
	const struct srp_resize resize = { le64_to_cpu(disk->nonce),
					   le32_to_cpu(disk->nr_slots),
					   le32_to_cpu(disk->slot_workloads) };

	if (!resize.nonce ||
	    !good_counts(resize.nr_slots, resize.slot_workloads) ||
	    resize.nr_slots < super->nr_slots)
		return -EBADMSG;
	super->resize = resize;
	return 0;
}

static bool good_size(u32 bytes, u32 most)
{
	return bytes && bytes <= most && bytes % SRP_BLOCK == 0;
}

int srp_super_decode(const void *block, struct srp_super *super)
{
	const struct disk_super *disk = block;
	long bytes = unseal(block, SRP_BLOCK, MAGIC_SUPER, disk->part.uuid,
			    sizeof(*disk));

	if (bytes < 0)
		return (int)bytes;
	*super = (struct srp_super){
		.version = le32_to_cpu(disk->version) & ~VERSION_RESIZING,
		.nr_slots = le32_to_cpu(disk->nr_slots),
		.slot_workloads = le32_to_cpu(disk->slot_workloads),
		.slot_bytes = le32_to_cpu(disk->slot_bytes),
		.names_bytes = le32_to_cpu(disk->names_bytes),
		.policy_bytes = le32_to_cpu(disk->policy_bytes),
	};
	memcpy(super->uuid, disk->part.uuid, sizeof(super->uuid));
	if (super->version > SRP_FORMAT_VERSION)
		return -EPROTONOSUPPORT;
	if (!super->version ||
	    !good_counts(super->nr_slots, super->slot_workloads) ||
	    !good_size(super->slot_bytes, MAX_SLOT_BYTES) ||
	    !good_size(super->names_bytes, MAX_NAMES_BYTES) ||
	    !good_size(super->policy_bytes, SRP_MAX_POLICY_BYTES))
		return -EBADMSG;
	if (!(le32_to_cpu(disk->version) & VERSION_RESIZING))
		return 0;
	if ((size_t)bytes < sizeof(struct disk_resize))
		return -EBADMSG;
	return decode_resize(block, super);
}

static size_t encode_head(void *block, const char *magic, const u8 *uuid,
			  const struct srp_head *head)
{
	*(struct disk_head *)block = (struct disk_head){
		.generation = cpu_to_le64(head->generation),
		.nonce = cpu_to_le64(head->nonce),
		.text_bytes = cpu_to_le32(head->text_bytes),
		.text_crc = cpu_to_le32(head->text_crc),
	};
	return seal(block, magic, uuid, sizeof(struct disk_head));
}

static int decode_head(const void *block, const char *magic,
		       const struct srp_super *super, struct srp_head *head)
{
	const struct disk_head *disk = block;
	long bytes = unseal(block, SRP_BLOCK, magic, super->uuid,
			    sizeof(*disk));

	if (bytes < 0)
		return (int)bytes;
	if (!disk->generation ||
	    le32_to_cpu(disk->text_bytes) > super->policy_bytes)
		return -EBADMSG;
	*head = (struct srp_head){
		.generation = le64_to_cpu(disk->generation),
		.nonce = le64_to_cpu(disk->nonce),
		.text_bytes = le32_to_cpu(disk->text_bytes),
		.text_crc = le32_to_cpu(disk->text_crc),
	};
	return 0;
}

size_t srp_head_encode(void *block, const u8 *uuid, const struct srp_head *head)
{
	return encode_head(block, MAGIC_HEAD, uuid, head);
}

int srp_head_decode(const void *block, const struct srp_super *super,
		    struct srp_head *head)
{
	return decode_head(block, MAGIC_HEAD, super, head);
}

static const char *magic_of(enum srp_mark mark)
{
	return mark == SRP_MARK_LOG ? MAGIC_LOG : MAGIC_RECEIPT;
}

size_t srp_mark_encode(void *block, enum srp_mark mark, const u8 *uuid,
		       const struct srp_head *head)
{
	return encode_head(block, magic_of(mark), uuid, head);
}

int srp_mark_decode(const void *block, enum srp_mark mark,
		    const struct srp_super *super, struct srp_head *head)
{
	return decode_head(block, magic_of(mark), super, head);
}

static size_t slot_bytes(const struct srp_report *report)
{
	return sizeof(struct disk_host) +
	       report->nr_loads * sizeof(struct disk_load) +
	       report->nr_accounts * sizeof(struct disk_account) +
	       report->nr_draws * sizeof(struct disk_draw);
}

/* Accounts and draws may take this part of a slot from its loads. */
#define BOOKS_PART 4

void srp_slot_fit(const struct srp_super *super, struct srp_report *report)
{
	size_t books = report->nr_accounts * sizeof(struct disk_account) +
		       report->nr_draws * sizeof(struct disk_draw);
	size_t room = super->slot_bytes - sizeof(struct disk_host);
	u32 fit = (room - min(books, room / BOOKS_PART)) /
		  sizeof(struct disk_load);

	srp_report_shrink(report, min(fit, super->slot_workloads));
	room -= report->nr_loads * sizeof(struct disk_load);
	report->nr_draws = min_t(size_t, report->nr_draws,
				 room / sizeof(struct disk_draw));
	room -= report->nr_draws * sizeof(struct disk_draw);
	report->nr_accounts = min_t(size_t, report->nr_accounts,
				    room / sizeof(struct disk_account));
}

size_t srp_slot_size(const struct srp_report *report)
{
	return whole_blocks(slot_bytes(report));
}

static __le32 encode_units(u64 bytes_sec)
{
	return cpu_to_le32(
		min_t(u64, DIV_ROUND_UP(bytes_sec, SRP_BYTES_UNIT), U32_MAX));
}

static u64 decode_units(__le32 units)
{
	return (u64)le32_to_cpu(units) * SRP_BYTES_UNIT;
}

static u16 decode_fraction(__le16 fraction)
{
	return min_t(u32, le16_to_cpu(fraction), SRP_WHOLE);
}

static struct disk_load encode_load(const struct srp_load *load)
{
	u64 limit = load->limit == SRP_UNLIMITED ? 0 : load->limit;

	return (struct disk_load){
		.id = cpu_to_le32(load->id),
		.pool_id = cpu_to_le32(load->pool_id),
		.flags = cpu_to_le32(load->flags),
		.shares = cpu_to_le32(load->shares),
		.reservation_iops = cpu_to_le32(load->reservation / SRP_MILLI),
		.limit_iops = cpu_to_le32(limit / SRP_MILLI),
		.demand = cpu_to_le64(load->demand),
		.rate = cpu_to_le64(load->rate),
		.raw_rate = cpu_to_le64(load->raw_rate),
		.device_ns = cpu_to_le32(load->device_ns),
		.queue_us = cpu_to_le32(load->queue_us),
		.read_units = encode_units(load->bytes_sec[0]),
		.written_units = encode_units(load->bytes_sec[1]),
		.tuned_units = encode_units(load->tuned_bytes_sec),
		.reads = cpu_to_le16(load->reads),
		.random = cpu_to_le16(load->random),
		.hits = cpu_to_le16((u16)(load->hits + 1)),
		.priority = (u8)(load->priority + 1),
		.pressing = load->pressing,
		.hits_error = cpu_to_le16(load->hits_error),
		.percentile = cpu_to_le16(load->percentile),
		.median_us = cpu_to_le32(load->median_us),
		.p99_us = cpu_to_le32(load->p99_us),
		.tail_us = cpu_to_le32(load->tail_us),
		.target_us = cpu_to_le32(load->target_us),
		.credit = cpu_to_le16(load->credit),
		.bursting = load->bursting,
	};
}

static u64 bounded(u64 rate)
{
	return min(rate, SRP_MAX_RATE);
}

/* Whatever the bytes are, the load is one that the allocator can take. */
static void decode_load(struct srp_load *load, const struct disk_load *disk)
{
	u64 limit = bounded(srp_rate(le32_to_cpu(disk->limit_iops)));
	u16 hits = le16_to_cpu(disk->hits) - 1;

	memset(load, 0, sizeof(*load));
	load->id = le32_to_cpu(disk->id);
	load->pool_id = le32_to_cpu(disk->pool_id);
	load->flags = le32_to_cpu(disk->flags);
	load->shares = clamp(le32_to_cpu(disk->shares), 1U,
			     SRP_MAX_MERGED_SHARES);
	load->reservation =
		bounded(srp_rate(le32_to_cpu(disk->reservation_iops)));
	load->limit = limit ?: SRP_UNLIMITED;
	load->demand = bounded(le64_to_cpu(disk->demand));
	load->rate = bounded(le64_to_cpu(disk->rate));
	load->raw_rate = bounded(le64_to_cpu(disk->raw_rate));
	load->device_ns = le32_to_cpu(disk->device_ns);
	load->queue_us = le32_to_cpu(disk->queue_us);
	load->bytes_sec[0] = decode_units(disk->read_units);
	load->bytes_sec[1] = decode_units(disk->written_units);
	load->tuned_bytes_sec = decode_units(disk->tuned_units);
	load->reads = decode_fraction(disk->reads);
	load->random = decode_fraction(disk->random);
	load->hits = hits > SRP_WHOLE ? SRP_UNKNOWN : hits;
	load->priority = (u8)(disk->priority - 1);
	load->pressing = disk->pressing;
	load->hits_error = decode_fraction(disk->hits_error);
	load->percentile = decode_fraction(disk->percentile);
	load->median_us = le32_to_cpu(disk->median_us);
	load->p99_us = le32_to_cpu(disk->p99_us);
	load->tail_us = le32_to_cpu(disk->tail_us);
	load->target_us = le32_to_cpu(disk->target_us);
	load->credit = decode_fraction(disk->credit);
	load->bursting = disk->bursting;
}

/* Only an earlier release's shorter records need a copy, to be padded in. */
static void decode_loads(struct srp_report *report, const u8 *record,
			 size_t each)
{
	struct disk_load padded = { 0 };

	for (u32 i = 0; i < report->nr_loads; i++, record += each)
		decode_load(&report->loads[i],
			    each < sizeof(padded) ?
				    memcpy(&padded, record, each) :
				    (const void *)record);
}

static struct disk_account encode_account(const struct srp_account *account)
{
	return (struct disk_account){
		.pool_id = cpu_to_le32(account->pool_id),
		.used = cpu_to_le32(account->used),
		.rate = cpu_to_le64(account->rate),
		.under_limit = cpu_to_le32((u32)account->under_limit),
		.under_reservation =
			cpu_to_le32((u32)account->under_reservation),
	};
}

static struct srp_account decode_account(const u8 *record)
{
	struct disk_account disk;

	memcpy(&disk, record, sizeof(disk));
	return (struct srp_account){
		.pool_id = le32_to_cpu(disk.pool_id),
		.used = le32_to_cpu(disk.used),
		.rate = bounded(le64_to_cpu(disk.rate)),
		.under_limit = (s32)le32_to_cpu(disk.under_limit),
		.under_reservation = (s32)le32_to_cpu(disk.under_reservation),
	};
}

static struct disk_draw encode_draw(const struct srp_draw *draw)
{
	return (struct disk_draw){
		.pool_id = cpu_to_le32(draw->pool_id),
		.meter = draw->meter,
		.spent_ns = cpu_to_le64(draw->spent_ns),
		.pace = cpu_to_le32((u32)draw->pace),
		.use = cpu_to_le32(draw->use),
	};
}

static struct srp_draw decode_draw(const u8 *record)
{
	const struct disk_draw *disk = (const void *)record;

	return (struct srp_draw){
		.pool_id = le32_to_cpu(disk->pool_id),
		.meter = disk->meter,
		.spent_ns = min_t(u64, le64_to_cpu(disk->spent_ns),
				  SRP_MAX_CREDIT_NS),
		.pace = clamp_t(s32, le32_to_cpu(disk->pace), -SRP_MAX_PACE,
				SRP_MAX_PACE),
		.use = min_t(u32, le32_to_cpu(disk->use), SRP_MAX_PACE),
	};
}

static struct disk_knee encode_knee(const struct srp_knee *knee)
{
	return (struct disk_knee){
		.round = cpu_to_le32(knee->round),
		.depth = cpu_to_le32(knee->depth),
		.resume = cpu_to_le32(knee->resume),
		.calm_ns = cpu_to_le32(knee->calm_ns),
		.stride = cpu_to_le16(knee->stride),
		.noise = cpu_to_le16(knee->noise),
		.shift = knee->shift,
		.falls = knee->falls,
		.base_ms = cpu_to_le16(knee->base_ms),
	};
}

static struct srp_knee decode_knee(const struct disk_knee *disk)
{
	return (struct srp_knee){
		.round = le32_to_cpu(disk->round),
		.depth = le32_to_cpu(disk->depth),
		.resume = le32_to_cpu(disk->resume),
		.calm_ns = le32_to_cpu(disk->calm_ns),
		.stride = le16_to_cpu(disk->stride),
		.noise = le16_to_cpu(disk->noise),
		.shift = disk->shift,
		.falls = disk->falls,
		.base_ms = le16_to_cpu(disk->base_ms),
	};
}

static struct disk_gain encode_gain(const struct srp_gain *gain)
{
	struct disk_gain disk = { .nr_probes = cpu_to_le32(gain->nr_probes) };

	srp_for_each_bin(unit, bin)
		disk.rates[unit][bin] = cpu_to_le64(gain->rates[unit][bin]);
	return disk;
}

static struct srp_gain decode_gain(const struct disk_gain *disk)
{
	struct srp_gain gain = { .nr_probes = le32_to_cpu(disk->nr_probes) };

	srp_for_each_bin(unit, bin)
		gain.rates[unit][bin] =
			bounded(le64_to_cpu(disk->rates[unit][bin]));
	return gain;
}

size_t srp_slot_encode(void *buf, const u8 *uuid,
		       const struct srp_report *report)
{
	struct disk_host *disk = buf;
	struct disk_load *loads = (struct disk_load *)(disk + 1);
	struct disk_account *accounts = (void *)(loads + report->nr_loads);
	struct disk_draw *draws = (void *)(accounts + report->nr_accounts);

	*disk = (struct disk_host){
		.host_bytes = cpu_to_le16(sizeof(*disk)),
		.load_bytes = cpu_to_le16(sizeof(*loads)),
		.nr_loads = cpu_to_le32(report->nr_loads),
		.boot_id = cpu_to_le64(report->boot_id),
		.sequence = cpu_to_le64(report->sequence),
		.policy_generation = cpu_to_le64(report->policy_generation),
		.capacity = cpu_to_le64(report->capacity),
		.flags = cpu_to_le32(report->flags),
		.period_ms = cpu_to_le32(report->period_ms),
		.array_depth = cpu_to_le32(report->array_depth),
		.depth = cpu_to_le32(report->depth),
		.slowness = cpu_to_le32(report->slowness),
		.nr_claims = cpu_to_le32(report->nr_claims),
		.claimed_bytes_sec = cpu_to_le64(report->claimed_bytes_sec),
		.knows = cpu_to_le32(report->knows),
		.most_depth = cpu_to_le32(report->most_depth),
		.clock_ns = cpu_to_le64(report->clock_ns),
		.nr_accounts = cpu_to_le32(report->nr_accounts),
		.account_bytes = cpu_to_le16(sizeof(*accounts)),
		.nr_draws = cpu_to_le32(report->nr_draws),
		.draw_bytes = cpu_to_le16(sizeof(*draws)),
		.knee = encode_knee(&report->knee),
		.gain = encode_gain(&report->gain),
		.recent_rate = cpu_to_le64(report->recent.rate),
		.recent_raw_rate = cpu_to_le64(report->recent.raw_rate),
		.recent_device_ns = cpu_to_le32(report->recent.device_ns),
	};
	memcpy(disk->name, report->host,
	       strnlen(report->host, sizeof(disk->name)));
	memcpy(disk->dead, report->dead, sizeof(disk->dead));
	for (u32 i = 0; i < report->nr_loads; i++)
		loads[i] = encode_load(&report->loads[i]);
	for (u32 i = 0; i < report->nr_accounts; i++)
		accounts[i] = encode_account(&report->accounts[i]);
	for (u32 i = 0; i < report->nr_draws; i++)
		draws[i] = encode_draw(&report->draws[i]);
	return seal(buf, MAGIC_SLOT, uuid, slot_bytes(report));
}

size_t srp_slot_encode_unused(void *block, const u8 *uuid)
{
	const struct srp_report nobody = { .flags = SRP_HOST_LEFT };

	return srp_slot_encode(block, uuid, &nobody);
}

static void decode_host(const struct disk_host *disk, struct srp_report *report)
{
	memset(report->host, 0, sizeof(report->host));
	for (size_t i = 0; i < sizeof(disk->name) && disk->name[i]; i++)
		report->host[i] = srp_host_char(disk->name[i]) ?
					  (char)disk->name[i] :
					  '?';
	report->boot_id = le64_to_cpu(disk->boot_id);
	report->sequence = le64_to_cpu(disk->sequence);
	report->policy_generation = le64_to_cpu(disk->policy_generation);
	report->capacity = bounded(le64_to_cpu(disk->capacity));
	report->flags = le32_to_cpu(disk->flags);
	report->period_ms = min_t(u32, le32_to_cpu(disk->period_ms),
				  SRP_MAX_PERIOD_NS / NSEC_PER_MSEC);
	report->array_depth = le32_to_cpu(disk->array_depth);
	report->depth = le32_to_cpu(disk->depth);
	report->slowness = le32_to_cpu(disk->slowness);
	report->nr_claims = le32_to_cpu(disk->nr_claims);
	report->claimed_bytes_sec = min_t(u64,
					  le64_to_cpu(disk->claimed_bytes_sec),
					  SRP_MAX_BYTES_SEC);
	memcpy(report->dead, disk->dead, sizeof(report->dead));
	report->knows = le32_to_cpu(disk->knows);
	report->most_depth = le32_to_cpu(disk->most_depth);
	report->clock_ns = le64_to_cpu(disk->clock_ns);
	report->knee = decode_knee(&disk->knee);
	report->gain = decode_gain(&disk->gain);
	report->recent = (struct srp_recent){
		.rate = bounded(le64_to_cpu(disk->recent_rate)),
		.raw_rate = bounded(le64_to_cpu(disk->recent_raw_rate)),
		.device_ns = le32_to_cpu(disk->recent_device_ns),
	};
}

int srp_slot_decode(const void *buf, size_t size, const u8 *uuid,
		    struct srp_report *report)
{
	long bytes = unseal(buf, size, MAGIC_SLOT, uuid, LEAST_HOST_BYTES);
	size_t first, each, each_account, each_draw;
	struct disk_host disk = { 0 };
	const u8 *record = buf;
	u32 nr, nr_accounts, nr_draws;

	if (bytes < 0)
		return (int)bytes;
	first = le16_to_cpu(((const struct disk_host *)buf)->host_bytes);
	if (first < LEAST_HOST_BYTES || first > (size_t)bytes)
		return -EBADMSG;
	memcpy(&disk, buf, min(first, sizeof(disk)));
	each = le16_to_cpu(disk.load_bytes);
	nr = le32_to_cpu(disk.nr_loads);
	each_account = le16_to_cpu(disk.account_bytes);
	nr_accounts = le32_to_cpu(disk.nr_accounts);
	each_draw = le16_to_cpu(disk.draw_bytes);
	nr_draws = le32_to_cpu(disk.nr_draws);
	if (each < LEAST_LOAD_BYTES ||
	    (nr_accounts && each_account < sizeof(struct disk_account)) ||
	    (nr_draws && each_draw < sizeof(struct disk_draw)) ||
	    first + nr * each + nr_accounts * each_account +
			    nr_draws * each_draw >
		    (size_t)bytes ||
	    (uuid && nr > SRP_MAX_SLOT_WORKLOADS))
		return -EBADMSG;
	if (srp_report_reserve(report, nr) ||
	    srp_report_reserve_books(report, nr_accounts, nr_draws))
		return -ENOMEM;

	decode_host(&disk, report);
	report->nr_loads = nr;
	report->nr_accounts = nr_accounts;
	report->nr_draws = nr_draws;
	record += first;
	decode_loads(report, record, each);
	record += nr * each;
	for (u32 i = 0; i < nr_accounts; i++, record += each_account)
		report->accounts[i] = decode_account(record);
	for (u32 i = 0; i < nr_draws; i++, record += each_draw)
		report->draws[i] = decode_draw(record);
	return 0;
}

/* A longer name is cut short. */
static size_t name_bytes(const struct srp_load *load)
{
	return strnlen(load->name, SRP_MAX_PATH) + 1;
}

static size_t histograms_offset(size_t name_bytes)
{
	return round_up(sizeof(struct disk_name) + name_bytes, 8UL);
}

/* Only whole names of it, and a label needs the histograms before it. */
static size_t label_len(const struct srp_load *load)
{
	size_t len;

	if (!load->label || !load->histograms)
		return 0;
	len = strnlen(load->label, SRP_MAX_PATH);
	while (len && load->label[len] && load->label[len] != ' ')
		len--;
	return len;
}

static size_t label_offset(size_t name_bytes)
{
	return histograms_offset(name_bytes) + sizeof(struct srp_histograms);
}

static size_t name_record_bytes(const struct srp_load *load)
{
	if (!load->name)
		return 0;
	if (label_len(load))
		return label_offset(name_bytes(load)) +
		       round_up(label_len(load) + 1, 8UL);
	return histograms_offset(name_bytes(load)) +
	       (load->histograms ? sizeof(*load->histograms) : 0);
}

size_t srp_names_size(const struct srp_report *report)
{
	size_t bytes = sizeof(struct disk_part);

	for (u32 i = 0; i < report->nr_loads; i++)
		bytes += name_record_bytes(&report->loads[i]);
	return whole_blocks(bytes);
}

size_t srp_names_encode(void *buf, size_t size, const u8 *uuid,
			const struct srp_report *report)
{
	size_t at = sizeof(struct disk_part);

	for (u32 i = 0; i < report->nr_loads; i++) {
		const struct srp_load *load = &report->loads[i];
		struct disk_name *record = (void *)((u8 *)buf + at);
		size_t bytes = name_record_bytes(load);

		if (!bytes || bytes > size - at)
			continue;
		memset((u8 *)buf + at, 0, bytes);
		record->bytes = cpu_to_le16(bytes);
		record->name_bytes = cpu_to_le16(name_bytes(load));
		record->id = cpu_to_le32(load->id);
		memcpy((u8 *)buf + at + sizeof(*record), load->name,
		       name_bytes(load) - 1);
		if (load->histograms)
			memcpy((u8 *)buf + at +
				       histograms_offset(name_bytes(load)),
			       load->histograms, sizeof(*load->histograms));
		if (label_len(load))
			memcpy((u8 *)buf + at + label_offset(name_bytes(load)),
			       load->label, label_len(load));
		at += bytes;
	}
	return seal(buf, MAGIC_NAMES, uuid, at);
}

/* NULL if the record has none, or none that ends in it. */
static const char *label_in(const struct disk_name *record)
{
	size_t offset = label_offset(le16_to_cpu(record->name_bytes));
	const char *label = (const char *)record + offset;
	size_t bytes = le16_to_cpu(record->bytes);

	return offset < bytes && *label && memchr(label, '\0', bytes - offset) ?
		       label :
		       NULL;
}

/* Names mostly come in the loads' order, so the search starts at @next. */
static void name_load(struct srp_report *report, const struct disk_name *record,
		      u32 *next)
{
	size_t offset = histograms_offset(le16_to_cpu(record->name_bytes));
	u32 id = le32_to_cpu(record->id);

	for (u32 tried = 0; id && tried < report->nr_loads; tried++) {
		struct srp_load *load =
			&report->loads[(*next)++ % report->nr_loads];

		if (load->id != id)
			continue;
		load->name = (const char *)(record + 1);
		load->label = label_in(record);
		if (offset + sizeof(*load->histograms) <=
		    le16_to_cpu(record->bytes))
			load->histograms =
				(const void *)((const u8 *)record + offset);
		return;
	}
}

/* With no @report, only checks the records. */
static int walk_names(const void *buf, size_t end, struct srp_report *report)
{
	size_t at = sizeof(struct disk_part);
	u32 next = 0;

	while (at + sizeof(struct disk_name) <= end) {
		const struct disk_name *record =
			(const void *)((const u8 *)buf + at);
		const char *name = (const char *)(record + 1);
		size_t bytes = le16_to_cpu(record->bytes);
		size_t len = le16_to_cpu(record->name_bytes);

		if (bytes % 8 || bytes > end - at || !len ||
		    sizeof(*record) + len > bytes || name[len - 1])
			return -EBADMSG;
		if (report)
			name_load(report, record, &next);
		at += bytes;
	}
	return 0;
}

int srp_names_decode(const void *buf, size_t size, const u8 *uuid,
		     struct srp_report *report)
{
	long end = unseal(buf, size, MAGIC_NAMES, uuid,
			  sizeof(struct disk_part));

	if (end < 0)
		return (int)end;
	if (walk_names(buf, end, NULL))
		return -EBADMSG;
	return walk_names(buf, end, report);
}
