// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Usage: period_loop HOSTS WORKLOADS BUSY_PERCENT PERIODS < POLICY
 *
 * Closes the control loop around a whole cluster, from a cold start. The hosts take
 * turns through each period: one measures its workloads with the real gauges, takes the
 * real step on the slots as they stand, and encodes its own. Prints the array's IOPS,
 * and then for each workload its rule, the IOPS that it wants, and what it got in the
 * last period. The cluster must be too large to hurry.
 *
 * IO is a fluid, since there is too much to simulate. The array serves in order of
 * arrival, so a host's rate is its depth over a latency that all share. Within a host
 * the rate divides as under mClock: by the granted weights, between the granted
 * reservations and limits.
 */
#include "tests/bench/period.h"

/* The array's latency when it has no queue, as a part of the policy's threshold. */
#define SERVICE_PART 4
/* The requests that a workload has outstanding while it is held back. */
#define OUTSTANDING 8

struct workload {
	struct srp_gauge gauge;
	struct srp_sample sample;
	u64 want, rate;
	double ios;
};

struct host {
	struct workload *workloads;
	struct srp_report report;
	struct srp_step step;
	struct srp_depths depths;
	u64 reserved,
		usable; /* rates: the sums of its floors, and of its ceilings */
	double ios, busy_ns; /* since its last turn */
	u64 turn_ns;
};

static struct cluster cluster;
static struct host *hosts;
static struct srp_peer *slots;
static struct srp_portion *portions;
static struct srp_bend *bends;

static double array_iops(void)
{
	return 1.0 * cluster.nr_hosts * cluster.nr_workloads * MEAN_RATE /
	       SRP_MILLI;
}

static double iops_at(const struct host *host, double latency_ns)
{
	double per_depth = NSEC_PER_SEC / latency_ns;
	double reserved = min(per_depth * (double)host->depths.reserved,
			      (double)host->reserved);
	double rate = max(per_depth * (double)host->depths.shared, reserved);

	return min_t(double, rate, host->usable) / SRP_MILLI;
}

/* The least latency at which the hosts ask no more of the array than it has. */
static double find_latency_ns(void)
{
	double low = (double)srp_policy_threshold_ns(cluster.policy) /
		     SERVICE_PART;
	double high = SRP_MAX_LATENCY_NS;

	while (high - low > 1) {
		double middle = (low + high) / 2, iops = 0;

		for (u32 h = 0; h < cluster.nr_hosts; h++)
			iops += iops_at(&hosts[h], middle);
		*(iops > array_iops() ? &low : &high) = middle;
	}
	return high;
}

static void serve(u64 length_ns)
{
	double latency_ns = find_latency_ns();

	for (struct host *host = hosts; host < hosts + cluster.nr_hosts;
	     host++) {
		double ios = iops_at(host, latency_ns) * (double)length_ns /
			     NSEC_PER_SEC;

		host->ios += ios;
		host->busy_ns += ios * latency_ns;
	}
}

static struct srp_portion portion_of(const struct workload *workload)
{
	const struct srp_rates *rates = &workload->gauge.rates;
	u64 ceiling = min(workload->want, rates->limit);

	return (struct srp_portion){
		.floor = min(rates->reservation, ceiling),
		.ceiling = ceiling,
		.shares = min_t(u64, rates->weight, SRP_MAX_MERGED_SHARES),
	};
}

/* Moves the workload's counters on, by a stretch at its rate. */
static void count(struct workload *workload, u64 length_ns, u64 latency_ns)
{
	struct srp_usage *usage = &workload->sample.usage;
	u64 ios;

	workload->ios += (double)(workload->rate * length_ns) / SRP_MILLI /
			 NSEC_PER_SEC;
	ios = (u64)workload->ios - usage->requests;
	usage->requests += ios;
	usage->charged += ios;
	usage->completed += ios;
	usage->bytes[0] += ios * REQUEST_BYTES;
	usage->device_ns += ios * latency_ns;
	if (workload->rate < workload->want) {
		usage->backlog_ns += length_ns;
		usage->queue_ns += OUTSTANDING * length_ns - ios * latency_ns;
	}
	workload->sample.time_ns += length_ns;
	workload->sample.outstanding = true;
}

static void measure(struct host *host, u64 now_ns)
{
	const struct srp_look look = {
		SRP_WAKE_PERIOD, srp_cadence_least_ns(&host->step.cadence),
		host->turn_ns
	};
	u64 length_ns = now_ns - host->turn_ns;
	u64 latency_ns = host->ios ? (u64)(host->busy_ns / host->ios) : 0;

	for (u32 i = 0; i < cluster.nr_workloads; i++)
		portions[i] = portion_of(&host->workloads[i]);
	srp_divvy((u64)(host->ios * SRP_MILLI * NSEC_PER_SEC /
			(double)length_ns),
		  portions, cluster.nr_workloads, bends);
	host->report.flags = 0;
	for (u32 i = 0; i < cluster.nr_workloads; i++) {
		struct workload *workload = &host->workloads[i];

		workload->rate = portions[i].result;
		count(workload, length_ns, latency_ns);
		srp_gauge_read(&workload->gauge, &look, &workload->sample);
		host->report.loads[i] = workload->gauge.load;
		if (workload->gauge.saturated)
			host->report.flags |= SRP_HOST_SATURATED;
	}
	host->ios = 0;
	host->busy_ns = 0;
	host->turn_ns = now_ns;
}

static void enforce(struct host *host)
{
	host->depths = host->step.window.depths;
	host->reserved = 0;
	host->usable = 0;
	for (u32 i = 0; i < cluster.nr_workloads; i++) {
		const struct srp_grant *grant = &host->step.grants[i];
		struct workload *workload = &host->workloads[i];

		srp_grant_note(grant, &host->report.loads[i]);
		srp_grant_note(grant, &workload->gauge.load);
		workload->gauge.rates = grant->rates;
		host->reserved += portion_of(workload).floor;
		host->usable += portion_of(workload).ceiling;
	}
}

/* Each step builds its tree anew, so all hosts take turns with the memory of one. */
static void take_turn(u32 h, u64 now_ns, void *slot)
{
	static struct srp_report outgoing;
	static struct srp_tree tree;
	struct host *host = &hosts[h];

	measure(host, now_ns);
	host->step.tree = tree;
	take_step(&cluster, &host->step, &host->report, slots, h, now_ns);
	tree = host->step.tree;
	if (host->step.nr_hosts == cluster.nr_hosts &&
	    srp_cadence_can_hurry(&host->step.cadence))
		errx(2, "%u hosts would exchange between periods; take more",
		     cluster.nr_hosts);
	enforce(host);

	encode_slot(&cluster, slot, &host->report, &outgoing);
	if (srp_slot_decode(slot, cluster.super.slot_bytes, cluster.super.uuid,
			    &slots[h].report))
		errx(1, "cannot decode slot %u", h);
	slots[h].known = true;
}

/* It has no depth, and does no IO, until its first turn. */
static void begin_host(struct host *host, u32 h)
{
	host->workloads = allocate(cluster.nr_workloads,
				   sizeof(*host->workloads));
	begin_report(&cluster, &host->report, h);
	srp_step_init(&host->step);
	for (u32 i = 0; i < cluster.nr_workloads; i++) {
		struct srp_gauge *gauge = &host->workloads[i].gauge;

		host->workloads[i].want = draw_workload(&cluster, &gauge->load,
							i);
		gauge->rates = srp_idle_rates(cluster.policy, &gauge->load);
	}
}

static void print_workloads(const struct host *host)
{
	for (u32 i = 0; i < cluster.nr_workloads; i++) {
		const struct workload *workload = &host->workloads[i];

		printf("%s %.3f %.3f\n", workload->gauge.load.rule->name,
		       (double)workload->want / SRP_MILLI,
		       (double)workload->rate / SRP_MILLI);
	}
}

int main(int argc, char **argv)
{
	u64 turn_ns, nr_turns;
	void *slot;

	if (argc != 5)
		errx(2,
		     "usage: period_loop HOSTS WORKLOADS BUSY_PERCENT PERIODS < POLICY");
	cluster = read_cluster(argv + 1);
	nr_turns = (u64)read_count(argv[4], 1, 1000) * cluster.nr_hosts;
	turn_ns = period_ns(&cluster) / cluster.nr_hosts;
	hosts = allocate(cluster.nr_hosts, sizeof(*hosts));
	slots = allocate(cluster.nr_hosts, sizeof(*slots));
	portions = allocate(cluster.nr_workloads, sizeof(*portions));
	bends = allocate(cluster.nr_workloads, 2 * sizeof(*bends));
	slot = allocate(cluster.super.slot_bytes, 1);
	for (u32 h = 0; h < cluster.nr_hosts; h++)
		begin_host(&hosts[h], h);

	for (u64 turn = 0; turn < nr_turns; turn++) {
		serve(turn_ns);
		take_turn(turn % cluster.nr_hosts, (turn + 1) * turn_ns, slot);
	}
	printf("%.0f\n", array_iops());
	for (u32 h = 0; h < cluster.nr_hosts; h++)
		print_workloads(&hosts[h]);
	free(slot);
	return 0;
}
