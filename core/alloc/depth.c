// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Each host's part of Q.
 *
 * Hosts cannot schedule each other's IO. But by Little's law a host's rate is its
 * depth over its latency, so each gets the depth that its workloads' entitlements
 * need at the latency that it has seen. On an array that serves in order of arrival
 * that is right at once. On any other, the host's latency moves with its depth, and
 * the next steps close in on the right one.
 */
#include "core/alloc/depth.h"

/* A request's time in the device, per charged IO, relative to the average. */
#define SERVICE_TIME_SHIFT 16
#define SERVICE_TIME_RANGE 64
#define SLOWNESS_RANGE 250
#define PACED_PART 8
/* A need is a rate times a service time, less this many bits. */
#define NEED_SHIFT 10
#define MAX_NEED (1ULL << 60)

/* What a host whose depth holds nobody back gets beyond its allowances. */
#define HEADROOM_PART 4
#define HEADROOM_DEPTH (2 * SRP_MILLI)

/* What a host that lives on its reservations leaves to them alone. */
#define RESERVED_ONLY_PART 4

/*
 * Follows how much slower a host's IO is than the cluster's. The reports that it is
 * compared with are older, so each change of load throws the ratio for a moment.
 * And a host's latency may grow with its depth. So this goes only half of the way.
 * That would take too long if exchanges are @seldom: then the way back to even is free.
 */
u32 srp_slowness(u32 slowness, u64 latency_ns, u64 array_ns, bool seldom)
{
	u64 ratio;

	slowness = slowness ?: SRP_MILLI;
	if (!latency_ns || !array_ns)
		return slowness;
	ratio = clamp_t(u64, latency_ns * SRP_MILLI / array_ns,
			slowness * 2 / 3, slowness * 3 / 2 + 1);
	if (seldom)
		slowness = clamp_t(u64, SRP_MILLI, min_t(u64, slowness, ratio),
				   max_t(u64, slowness, ratio));
	ratio = (slowness + ratio + (ratio > slowness)) / 2;
	return clamp(ratio, SRP_MILLI / SLOWNESS_RANGE,
		     SRP_MILLI * SLOWNESS_RANGE);
}

/*
 * Behind a write cache, a host's latency says how full that is and not how busy the
 * array is, so no depth steers its rate. A host that is far quicker than the rest, and
 * due less than one request, keeps to a rate instead.
 */
bool srp_host_paced(const struct srp_report *host)
{
	return host->recent.rate && host->depth < SRP_MILLI && host->slowness &&
	       host->slowness < SRP_MILLI / PACED_PART;
}

/* What is needed to turn one host's rates into depths. */
struct scale {
	u64 host_ns;
	u64 slowness;
	u32 usual_service_time; /* for a workload not yet measured */
};

static u32 requests_per_io(u64 raw_rate, u64 rate)
{
	if (!raw_rate || raw_rate >= rate)
		return BIT(SERVICE_TIME_SHIFT);
	return (raw_rate << SERVICE_TIME_SHIFT) / rate + 1;
}

static u32 usual_service_time(const struct srp_tree *tree)
{
	return requests_per_io(min(tree->slow_raw_rate, SRP_MAX_RATE),
			       min(tree->slow_rate, SRP_MAX_RATE));
}

static u32 service_time_of(const struct srp_load *load,
			   const struct scale *scale)
{
	u64 service_time = requests_per_io(load->raw_rate, load->rate);

	if (!load->raw_rate || !load->device_ns || !scale->host_ns)
		service_time = scale->usual_service_time;
	else
		service_time =
			clamp(service_time * load->device_ns / scale->host_ns,
			      service_time / SERVICE_TIME_RANGE + 1,
			      service_time * SERVICE_TIME_RANGE);
	return service_time * scale->slowness / SRP_MILLI + 1;
}

static u64 slow_device_ns(const struct srp_report *host)
{
	struct srp_total total = { 0 };

	for (u32 i = 0; i < host->nr_loads; i++) {
		const struct srp_load *load = &host->loads[i];

		if (!(load->flags & SRP_LOAD_QUICK))
			srp_total_add_times(&total, 0, load->raw_rate,
					    load->device_ns);
	}
	return srp_total_device_ns(&total);
}

static struct scale scale_of(const struct srp_tree *tree,
			     const struct srp_report *host)
{
	return (struct scale){
		.host_ns = slow_device_ns(host),
		.slowness = clamp_t(u64, host->slowness ?: SRP_MILLI,
				    SRP_MILLI / SLOWNESS_RANGE,
				    SRP_MILLI * SLOWNESS_RANGE),
		.usual_service_time = usual_service_time(tree),
	};
}

static void add_need(u64 *need, u64 rate, u32 service_time)
{
	*need = min(*need + mul_u64_u32_shr(rate, service_time, NEED_SHIFT),
		    MAX_NEED);
}

/* True if only the array's capacity keeps the workload from getting more. */
static bool wants_depth(const struct srp_node *node)
{
	u64 entitled = node->dynamic[SRP_ENTITLED];

	return entitled + entitled / 100 <
	       min(node->ceiling, node->allowed[SRP_LIMITED]);
}

/* What one host's workloads need. */
struct needs {
	u64 entitled, allowed, reserved;
	u64 rate, reserved_rate;
	u64 quick_depth; /* that its quick workloads fill */
	bool wants_depth;
	bool beyond_min_rate; /* a workload reserves more than anyone gets */
	bool beyond_reserved; /* a workload is allowed more than it reserves */
};

/* What all hosts must know of one's workloads. */
static void add_needs(struct needs *needs, const struct srp_node *node,
		      u64 min_rate, u32 service_time)
{
	struct srp_rates rates = srp_node_plain_rates(node, min_rate);
	u64 rate = max(node->dynamic[SRP_ENTITLED],
		       min(min_rate, node->ceiling));

	needs->rate += rate;
	needs->reserved_rate += min(rates.reservation, rate);
	add_need(&needs->entitled, rate, service_time);
	if (!needs->wants_depth)
		needs->wants_depth = wants_depth(node);
}

/* And what only that host's own depth depends on. */
static void add_own_needs(struct needs *needs, const struct srp_node *node,
			  u64 min_rate, u32 service_time)
{
	struct srp_rates rates = srp_node_plain_rates(node, min_rate);

	add_need(&needs->allowed, rates.weight, service_time);
	add_need(&needs->reserved, rates.reservation, service_time);
	needs->beyond_min_rate |= rates.reservation > min_rate;
	needs->beyond_reserved |= rates.weight - rates.weight / 100 >
				  rates.reservation;
}

/* @node is the host's first workload. */
static struct needs needs_of(const struct srp_tree *tree,
			     const struct srp_report *host,
			     const struct srp_node *node, bool own)
{
	const struct srp_node *end = node + host->nr_loads;
	const struct scale scale = scale_of(tree, host);
	struct needs needs = { 0 };

	for (; node < end; node++) {
		const struct srp_load *load = node->load;
		u32 service_time;
		u64 min_rate;

		if (tree->any_quick && load->flags & SRP_LOAD_QUICK) {
			needs.quick_depth += 1 +
					     srp_outstanding(load->raw_rate,
							     load->device_ns);
			continue;
		}
		min_rate = srp_node_min_rate(tree, node);
		service_time = service_time_of(load, &scale);
		add_needs(&needs, node, min_rate, service_time);
		if (own)
			add_own_needs(&needs, node, min_rate, service_time);
	}
	return needs;
}

/* The same for the whole cluster. */
struct all_needs {
	u64 full; /* of the whole capacity, were it used as the entitled part is */
	u64 wanting_rate; /* of the hosts that want more depth */
	bool all_reserved; /* reservations take nearly all of the capacity */
};

static struct all_needs sum_needs(const struct srp_tree *tree, u32 host,
				  struct needs *own)
{
	const struct srp_node *node = &tree->nodes[tree->nr_pools];
	u64 entitled = 0, rate = 0, reserved_rate = 0;
	struct all_needs all = { 0 };

	for (u32 h = 0; h < tree->nr_hosts; h++) {
		struct needs needs = needs_of(tree, tree->hosts[h], node,
					      h == host);

		node += tree->hosts[h]->nr_loads;
		entitled = min(entitled + needs.entitled, MAX_NEED);
		rate += needs.rate;
		reserved_rate += needs.reserved_rate;
		if (needs.wants_depth)
			all.wanting_rate += needs.rate;
		if (h == host)
			*own = needs;
		cond_resched();
	}

	if (entitled)
		all.full = mul_u64_u64_div_u64(entitled, tree->capacity, rate);
	else
		add_need(&all.full, tree->capacity, usual_service_time(tree));
	all.all_reserved = reserved_rate >= tree->capacity * 9 / 10;
	return all;
}

static u64 depth_for(u64 need, u64 full_need, u64 array_depth)
{
	return mul_u64_u64_div_u64(min(need, full_need), array_depth,
				   max(full_need, 1ULL));
}

/* A probe offers the capacity again to those who can use it, however small their part. */
struct srp_depths srp_host_depths(const struct srp_tree *tree, u32 host,
				  u64 array_depth)
{
	struct needs needs = { 0 };
	struct all_needs all = sum_needs(tree, host, &needs);
	u64 shared, probe, extra = 0;

	if (needs.wants_depth) {
		shared = depth_for(needs.entitled, all.full, array_depth);
		probe = srp_scale(depth_for(needs.entitled, all.full,
					    array_depth * SRP_MILLI),
				  tree->capacity,
				  (all.wanting_rate + 1) * SRP_MILLI);
	} else {
		shared = depth_for(needs.allowed, all.full, array_depth);
		shared = min(shared + shared / HEADROOM_PART + HEADROOM_DEPTH,
			     array_depth);
		probe = shared;
	}

	/*
	 * A due reservation may go past the host's depth, and so holds even
	 * before the peers have made way. Where reservations take nearly the
	 * whole array, that would only make its queue longer. Minimum rates are too
	 * few for that, and their sliver of depth could let nothing go for seconds.
	 */
	if (!needs.beyond_min_rate || !all.all_reserved)
		extra = 2 * depth_for(needs.reserved, all.full, array_depth) +
			(needs.reserved != 0);

	/* The capacity wavers, and its peaks would come on top of a reservation. */
	if (extra && needs.wants_depth && !needs.beyond_reserved) {
		extra += shared / RESERVED_ONLY_PART;
		shared -= shared / RESERVED_ONLY_PART;
		probe -= probe / RESERVED_ONLY_PART;
	}

	shared = clamp(shared + needs.quick_depth, 1ULL, SRP_MAX_DEPTH);
	extra += SRP_QUICK_GROWTH * needs.quick_depth;
	return (struct srp_depths){ shared, min(shared + extra, SRP_MAX_DEPTH),
				    min(shared + probe, SRP_MAX_DEPTH) };
}
