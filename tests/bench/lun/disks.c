// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The benchmark's array: one LUN that shows as a disk for each host.
 *
 * Each job keeps to a zone of its own, so the completions in a zone are what that
 * job was delivered. Only the start of the LUN keeps its data.
 */
#include <linux/blk-mq.h>
#include <linux/highmem.h>
#include <linux/kernel_stat.h>
#include <linux/module.h>
#include <linux/tick.h>
#include <linux/vmalloc.h>

#include "array.h"

#define NR_BUCKETS 128
#define BUCKET_NS 15625

static uint hosts = 1, tags = 256, host_tags[MAX_HOSTS], kept_mib = 17;
module_param(hosts, uint, 0444);
module_param(tags, uint, 0444);
module_param_array(host_tags, uint, NULL, 0444);
module_param(kept_mib, uint, 0444);

static uint timed_zone = NR_ZONES;
module_param(timed_zone, uint, 0444);

/* Guards the counters. */
static DEFINE_SPINLOCK(lock);
static ulong completed[NR_ZONES], kept_writes, latency_ns;
module_param_array(completed, ulong, NULL, 0444);
module_param(kept_writes, ulong, 0444);
module_param(latency_ns, ulong, 0444);
/* The timed zone's latencies, with the time in the host's scheduler. */
static ulong histogram[NR_BUCKETS];
module_param_array(histogram, ulong, NULL, 0444);

/* /proc/timer_list has this too, but behind a line for each request's timer. */
static int get_idle_us(char *buffer, const struct kernel_param *param)
{
	return sysfs_emit(buffer, "%llu\n",
			  get_cpu_idle_time_us(0, NULL) +
				  get_cpu_iowait_time_us(0, NULL));
}

static const struct kernel_param_ops idle_ops = { .get = get_idle_us };
module_param_cb(idle_us, &idle_ops, NULL, 0444);

static void *kept;
static struct blk_mq_tag_set tag_sets[MAX_HOSTS];
static struct gendisk *disks[MAX_HOSTS];

static bool is_kept(struct request *rq)
{
	return (blk_rq_pos(rq) << SECTOR_SHIFT) + blk_rq_bytes(rq) <=
	       (u64)kept_mib * SZ_1M;
}

static void transfer(struct request *rq)
{
	void *at = kept + (blk_rq_pos(rq) << SECTOR_SHIFT);
	struct req_iterator iter;
	struct bio_vec bvec;

	rq_for_each_segment(bvec, rq, iter) {
		if (rq_data_dir(rq) == WRITE)
			memcpy_from_bvec(at, &bvec);
		else
			memcpy_to_bvec(&bvec, at);
		at += bvec.bv_len;
	}
}

/* The first 16 are BUCKET_NS wide. After them, eight go to each doubling. */
static uint bucket_of(u64 ns)
{
	u64 units = ns / BUCKET_NS;
	uint shift = max(fls64(units), 4) - 4;

	return min_t(u64, 8 * shift + (units >> shift), NR_BUCKETS - 1);
}

void disk_complete(struct request *rq, u64 array_latency_ns)
{
	spin_lock(&lock);
	completed[zone_of(rq)]++;
	kept_writes += is_kept(rq) && rq_data_dir(rq) == WRITE;
	latency_ns += array_latency_ns;
	if (zone_of(rq) == timed_zone)
		histogram[bucket_of(ktime_get_ns() - rq->start_time_ns)]++;
	spin_unlock(&lock);
	blk_mq_end_request(rq, BLK_STS_OK);
}

static blk_status_t queue_rq(struct blk_mq_hw_ctx *hctx,
			     const struct blk_mq_queue_data *data)
{
	struct request *rq = data->rq;

	if (!array_admit())
		return BLK_STS_RESOURCE;
	blk_mq_start_request(rq);
	if (is_kept(rq))
		transfer(rq);
	array_submit(rq, hctx->queue->tag_set - tag_sets);
	return BLK_STS_OK;
}

static const struct blk_mq_ops mq_ops = { .queue_rq = queue_rq };
static const struct block_device_operations disk_ops = { .owner = THIS_MODULE };

static struct gendisk *alloc_host(uint host)
{
	struct queue_limits limits = { .max_hw_sectors = SZ_2M >> SECTOR_SHIFT,
				       .max_segments = SZ_2M / PAGE_SIZE };
#ifdef BLK_FEAT_WRITE_CACHE /* came soon after limits became an argument */
	return blk_mq_alloc_disk(&tag_sets[host], &limits, NULL);
#else
	struct gendisk *disk = blk_mq_alloc_disk(&tag_sets[host], NULL);

	if (!IS_ERR(disk)) {
		blk_queue_max_hw_sectors(disk->queue, limits.max_hw_sectors);
		blk_queue_max_segments(disk->queue, limits.max_segments);
	}
	return disk;
#endif
}

static int add_host(uint host)
{
	struct gendisk *disk = alloc_host(host);
	int ret;

	if (IS_ERR(disk))
		return PTR_ERR(disk);
	disk->fops = &disk_ops;
	disk->flags |= GENHD_FL_NO_PART;
	snprintf(disk->disk_name, sizeof(disk->disk_name), "lun%u", host);
	set_capacity(disk, (sector_t)NR_ZONES << ZONE_SHIFT);
	ret = add_disk(disk);
	if (ret)
		put_disk(disk);
	else
		disks[host] = disk;
	return ret;
}

/* Each host has tags of its own, as it would have an HBA. */
static int add_tags(uint host)
{
	tag_sets[host] = (struct blk_mq_tag_set){
		.ops = &mq_ops,
		.nr_hw_queues = 1,
		.queue_depth = host_tags[host] ?: tags,
		.numa_node = NUMA_NO_NODE,
		.cmd_size = sizeof(struct work),
		.flags = BLK_MQ_F_NO_SCHED_BY_DEFAULT,
	};
	return blk_mq_alloc_tag_set(&tag_sets[host]);
}

static void remove_lun(void)
{
	for (uint host = 0; host < hosts; host++) {
		if (disks[host]) {
			del_gendisk(disks[host]);
			put_disk(disks[host]);
		}
		if (tag_sets[host].tags)
			blk_mq_free_tag_set(&tag_sets[host]);
	}
	array_exit();
	vfree(kept);
}

static int __init create_lun(void)
{
	int ret = array_init();

	if (ret)
		return ret;
	if (hosts > MAX_HOSTS)
		return -EINVAL;
	kept = vzalloc((size_t)kept_mib * SZ_1M);
	if (!kept)
		return -ENOMEM;
	for (uint host = 0; host < hosts && !ret; host++)
		ret = add_tags(host) ?: add_host(host);
	if (ret)
		remove_lun();
	return ret;
}

module_init(create_lun);
module_exit(remove_lun);
MODULE_DESCRIPTION("A shared LUN for srp's benchmark");
MODULE_LICENSE("GPL");
