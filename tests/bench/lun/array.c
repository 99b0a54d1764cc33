// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * How long the benchmark's array takes over a request.
 *
 * A number of servers take the requests of all hosts in order of arrival. Unlike
 * null_blk's, the service time depends on the request and can be changed under
 * load. Every other behaviour is off until its parameter is set, and applies to
 * the region's IO as to any other.
 */
#include <linux/kfifo.h>
#include <linux/module.h>
#include <linux/prandom.h>

#include "array.h"

#define MAX_SERVERS 64
#define MAX_DESTAGES 64
#define MAX_CACHED_WRITES 4096
#define CACHE_NS (100 * NSEC_PER_USEC)
/* Destaging takes its turn as one more host. */
#define NR_QUEUES (MAX_HOSTS + 1)

static uint servers = 12, service_us = 4000, us_per_32k;
static uint write_percent = 100, sequential_percent = 100;
module_param(servers, uint, 0644);
module_param(service_us, uint, 0644);
module_param(us_per_32k, uint, 0644);
module_param(write_percent, uint, 0644);
module_param(sequential_percent, uint, 0644);

/* Each host's distance, there and back. */
static uint path_us[MAX_HOSTS];
module_param_array(path_us, uint, NULL, 0644);

/* Requests beyond this many, from all hosts together, are turned away. */
static uint max_outstanding;
module_param(max_outstanding, uint, 0644);

/* A server that comes free goes to the next host that has a request waiting. */
static bool turns;
module_param(turns, bool, 0444);

/* Each request waits for one server, drawn at random, as on flash channels. */
static bool channels;
module_param(channels, bool, 0444);

/* The write cache, and how many of its writes it has at the servers at once. */
static uint cache_kib, destages = MAX_DESTAGES;
module_param(cache_kib, uint, 0444);
module_param(destages, uint, 0444);

/* For each zone, the reads that need no server. */
static uint hit_percent[NR_ZONES];
module_param_array(hit_percent, uint, NULL, 0644);

/* The requests that hold their server for 50 to 100 times as long. */
static uint tail_percent;
module_param(tail_percent, uint, 0644);

/* All data crosses one link, a request at a time. */
static uint link_mib_sec;
module_param(link_mib_sec, uint, 0644);

struct cached_write {
	u64 service_ns;
	uint bytes;
};

static atomic_t outstanding;

/* Guards all that follows, and each struct work. */
static DEFINE_SPINLOCK(lock);
static u64 free_ns[MAX_SERVERS], link_free_ns;
static u64 paused_ns, resume_ns;
static sector_t next_sector[NR_ZONES];
static struct rnd_state dice;
static struct list_head queues[NR_QUEUES];
static uint nr_queued, turn;
static DEFINE_KFIFO(dirty, struct cached_write, MAX_CACHED_WRITES);
static u64 cached_bytes;
static struct work destagers[MAX_DESTAGES];
static LIST_HEAD(idle_destagers);
static LIST_HEAD(waiting_for_room);

/* The array's clock stands still during a pause. */
static u64 clock_ns(u64 real_ns)
{
	return max(real_ns, resume_ns) - paused_ns;
}

/* Stops everything for that long, as a controller's failover does. */
static int set_pause_ms(const char *text, const struct kernel_param *param)
{
	uint ms;
	int ret = kstrtouint(text, 0, &ms);

	if (ret)
		return ret;
	guard(spinlock_irqsave)(&lock);
	resume_ns = max(resume_ns, ktime_get_ns()) + (u64)ms * NSEC_PER_MSEC;
	paused_ns += (u64)ms * NSEC_PER_MSEC;
	return 0;
}

static const struct kernel_param_ops pause_ops = { .set = set_pause_ms };
module_param_cb(pause_ms, &pause_ops, NULL, 0200);

static uint roll(uint sides)
{
	return prandom_u32_state(&dice) % sides;
}

static bool by_chance(uint percent)
{
	return percent && roll(100) < percent;
}

static void begin(struct work *work, enum stage stage, u64 due_ns)
{
	work->stage = stage;
	work->due_ns = due_ns;
	hrtimer_start(&work->timer, due_ns + paused_ns, HRTIMER_MODE_ABS);
}

/* Varies by a quarter either way, so that completions do not march in step. */
static u64 service_ns(struct request *rq)
{
	u64 us = service_us + (u64)us_per_32k * (blk_rq_bytes(rq) / SZ_32K);
	u64 ns = us * (750 + roll(501));

	if (rq_data_dir(rq) == WRITE)
		ns = ns * write_percent / 100;
	if (blk_rq_pos(rq) == next_sector[zone_of(rq)])
		ns = ns * sequential_percent / 100;
	next_sector[zone_of(rq)] = blk_rq_pos(rq) + blk_rq_sectors(rq);
	return by_chance(tail_percent) ? ns * (50 + roll(51)) : ns;
}

static u64 *next_server(void)
{
	uint count = clamp_t(uint, servers, 1, MAX_SERVERS);
	u64 *first = free_ns;

	if (channels)
		return &free_ns[roll(count)];
	for (uint i = 1; i < count; i++)
		if (free_ns[i] < *first)
			first = &free_ns[i];
	return first;
}

static void serve(struct work *work, u64 *server)
{
	*server = max(*server, work->due_ns) + work->service_ns;
	begin(work, work->stage, *server);
}

static struct work *take_first(struct list_head *list)
{
	struct work *work = list_first_entry(list, struct work, waiting);

	list_del(&work->waiting);
	return work;
}

static void take_turns(u64 now)
{
	while (nr_queued) {
		u64 *server = next_server();

		if (*server > now)
			return;
		do
			turn = (turn + 1) % NR_QUEUES;
		while (list_empty(&queues[turn]));
		nr_queued--;
		serve(take_first(&queues[turn]), server);
	}
}

static void enqueue(struct work *work, enum stage stage, u64 now)
{
	work->stage = stage;
	work->due_ns = now;
	if (turns) {
		list_add_tail(&work->waiting, &queues[work->host]);
		nr_queued++;
		take_turns(now);
	} else {
		serve(work, next_server());
	}
}

/* A write keeps its room until a server has written it. */
static void run_cache(u64 now)
{
	struct cached_write write;
	struct work *work;

	while (!list_empty(&waiting_for_room) && !kfifo_is_full(&dirty) &&
	       cached_bytes < (u64)cache_kib * SZ_1K) {
		work = take_first(&waiting_for_room);
		write = (struct cached_write){ work->service_ns, work->bytes };
		kfifo_put(&dirty, write);
		cached_bytes += work->bytes;
		begin(work, CACHED, now + CACHE_NS);
	}
	while (!list_empty(&idle_destagers) && kfifo_get(&dirty, &write)) {
		work = take_first(&idle_destagers);
		work->service_ns = write.service_ns;
		work->bytes = write.bytes;
		enqueue(work, DESTAGING, now);
	}
}

static u64 back_at_host_ns(struct work *work)
{
	u64 bytes_sec = (u64)READ_ONCE(link_mib_sec) * SZ_1M;
	u64 sent_ns = work->due_ns;

	if (bytes_sec) {
		link_free_ns = max(link_free_ns, sent_ns) +
			       (u64)work->bytes * NSEC_PER_SEC / bytes_sec;
		sent_ns = link_free_ns;
	}
	return sent_ns + (u64)path_us[work->host] * NSEC_PER_USEC;
}

/* Ends a stage. Returns whether that was a request's last. */
static bool advance(struct work *work, u64 real_ns)
{
	u64 now = work->due_ns, back_ns;

	guard(spinlock_irqsave)(&lock);
	if (now + paused_ns > real_ns) {
		begin(work, work->stage, now);
		return false;
	}
	if (work->stage == RETURNING)
		return true;
	take_turns(now);
	if (work->stage == DESTAGING) {
		cached_bytes -= work->bytes;
		list_add(&work->waiting, &idle_destagers);
		run_cache(now);
		return false;
	}
	back_ns = back_at_host_ns(work);
	if (back_ns > now)
		begin(work, RETURNING, back_ns);
	return back_ns == now;
}

static enum hrtimer_restart expire(struct hrtimer *timer)
{
	struct work *work = container_of(timer, struct work, timer);
	u64 real_ns = ktime_get_ns();

	if (advance(work, real_ns)) {
		atomic_dec(&outstanding);
		disk_complete(blk_mq_rq_from_pdu(work),
			      real_ns - work->arrival_ns);
	}
	return HRTIMER_NORESTART;
}

static void init_work(struct work *work, uint host)
{
	work->host = host;
#ifdef HAVE_HRTIMER_SETUP
	hrtimer_setup(&work->timer, expire, CLOCK_MONOTONIC, HRTIMER_MODE_ABS);
#else
	hrtimer_init(&work->timer, CLOCK_MONOTONIC, HRTIMER_MODE_ABS);
	work->timer.function = expire;
#endif
}

bool array_admit(void)
{
	uint most = READ_ONCE(max_outstanding) ?: INT_MAX;

	if (atomic_inc_return(&outstanding) <= most)
		return true;
	atomic_dec(&outstanding);
	return false;
}

void array_submit(struct request *rq, uint host)
{
	struct work *work = blk_mq_rq_to_pdu(rq);
	bool write = rq_data_dir(rq) == WRITE;
	u64 now;

	init_work(work, host);
	work->bytes = blk_rq_bytes(rq);
	work->arrival_ns = ktime_get_ns();

	guard(spinlock_irqsave)(&lock);
	now = clock_ns(work->arrival_ns);
	work->service_ns = service_ns(rq);
	if (write && cache_kib) {
		list_add_tail(&work->waiting, &waiting_for_room);
		run_cache(now);
	} else if (!write && by_chance(hit_percent[zone_of(rq)])) {
		begin(work, CACHED, now + CACHE_NS);
	} else {
		enqueue(work, SERVING, now);
	}
}

int array_init(void)
{
	/* Turns are taken at one queue, which channels do not have. */
	if ((turns && channels) || !destages || destages > MAX_DESTAGES)
		return -EINVAL;
	prandom_seed_state(&dice, 1);
	for (uint i = 0; i < NR_QUEUES; i++)
		INIT_LIST_HEAD(&queues[i]);
	for (uint i = 0; i < destages; i++) {
		init_work(&destagers[i], MAX_HOSTS);
		list_add(&destagers[i].waiting, &idle_destagers);
	}
	return 0;
}

/* The hosts are gone, so only destaging is left. */
void array_exit(void)
{
	spin_lock_irq(&lock);
	kfifo_reset(&dirty);
	nr_queued = 0;
	spin_unlock_irq(&lock);
	for (uint i = 0; i < destages; i++)
		hrtimer_cancel(&destagers[i].timer);
}
