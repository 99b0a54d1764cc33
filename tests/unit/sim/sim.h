/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * A cluster in virtual time, around the core's real scheduler, gauges and step. It is
 * for finding cases, and proves nothing about the module.
 */
#ifndef SRP_SIM_H
#define SRP_SIM_H

#include "core/control/step.h"
#include "core/measure/tail.h"
#include "core/sched/mclock.h"

#define MAX_HOSTS 12
#define MAX_JOBS 64
#define MAX_SERVERS 64
#define MAX_SECONDS 200
#define MS NSEC_PER_MSEC
#define US NSEC_PER_USEC

enum discipline {
	IN_ORDER,
	BY_TURNS, /* of the hosts */
	BY_CHANNEL /* each request has its own server, chosen at random */
};

/* Whatever is 0 is absent. */
struct array_model {
	u32 servers, service_us;
	enum discipline discipline;
	u32 distance_us,
		first_distance_us; /* of all hosts, and of the first too */
	u32 tags; /* for each host */
	u32 port; /* it rejects requests beyond this many */
	u32 cache; /* writes that it can hold */
	u32 link_mib;
	bool long_tail, pauses;
	u32 change_s, servers_then, service_then_us;
};

struct job_model {
	const char *cgroup;
	u32 host, depth; /* 64 unless given */
	u32 kib;
	u32 iops; /* it is paced */
	bool writes, hits;
	bool outsider; /* it goes around srp */
	u32 misses_s; /* when its hits turn to misses */
	u32 start_ms, on_ms, off_ms;
	bool mortal; /* each time it is on, it is a new cgroup */
};

struct model {
	const char *policy;
	struct array_model array;
	struct job_model jobs[MAX_JOBS];
	u32 seconds;
	u32 isolated_s; /* from then on, no host can read the region */
	bool unscheduled;
	bool skewed; /* the hosts' clocks are set at random */
};

/* What was seen in each second. */
struct second {
	u32 charged[MAX_JOBS], completed[MAX_JOBS];
	u32 late[MAX_JOBS]; /* past its target */
	u32 exchanges;
	u64 depth,
		hosts_depth; /* Q as the first host has it; the sum of all parts */
	u32 findings[MAX_JOBS];
	bool outside_load, at_ceiling;
};

struct outcome {
	struct second seconds[MAX_SECONDS];
};

void simulate(const struct model *model, struct outcome *outcome);

/* The rest is between the simulator's own files. */

struct event {
	struct srp_heap_node node;
	void (*fire)(struct event *event);
	bool pending;
};

struct request {
	struct event event;
	struct request *next;
	void (*done)(struct request *request);
	struct host *host;
	struct workload *workload; /* NULL for the region's IO */
	struct job *job;
	u32 bytes, server;
	bool write, hit, destage;
	u64 arrival_ns, start_ns, distance_ns;
};

struct fifo {
	struct request *head, *tail;
	u32 nr;
};

static inline void fifo_add(struct fifo *fifo, struct request *request)
{
	request->next = NULL;
	*(fifo->nr++ ? &fifo->tail->next : &fifo->head) = request;
	fifo->tail = request;
}

static inline struct request *fifo_take(struct fifo *fifo)
{
	struct request *request = fifo->head;

	fifo->head = request->next;
	fifo->nr--;
	return request;
}

/* world.c */
extern u64 now;
extern bool verbose;
extern const struct model *model;
extern struct srp_policy *policy;
u64 roll(u64 below);
void reseed(u64 seed);
void schedule(struct event *event, u64 when, void (*fire)(struct event *));
struct second *this_second(void);
bool has_come(u32 second);
struct request *request_new(void);
void request_free(struct request *request);

/* array.c */
void array_reset(void);
void array_submit(struct request *request, u32 host);

/* control.c and queue.c */
void hosts_start(u32 nr);
void hosts_stop(void);
void hosts_note(struct second *second);
struct workload *workload_new(u32 host, const char *cgroup, u32 job);
void workload_end(struct workload *workload);
void workload_submit(struct workload *workload, struct request *request);
u64 workload_target_ns(const struct workload *workload);

/* world.c, for queue.c */
void job_completed(struct request *request);

#endif
