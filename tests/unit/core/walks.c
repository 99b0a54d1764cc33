// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * How often a step walks the cluster's loads and nodes, which is what it costs once
 * they outgrow the CPU's caches. All but the last few pages that were touched are
 * kept closed, as in a tiny cache, and the faults are counted.
 */
#include <signal.h>
#include <sys/mman.h>
#include <unistd.h>

#include "check.h"

#include "core/control/step.h"

#define MOST_HOSTS 32
#define LOADS 500
#define OPEN_PAGES 2

/* The array's sums, the tree, the bottleneck, and two for the hosts' depths. */
#define LOAD_WALKS 5
/* Building 2, the ledger 1, dividing 8, the minimum rate 1 and the depths 1. */
#define NODE_WALKS 13

static struct srp_load loads[MOST_HOSTS][LOADS];
static struct srp_report reports[MOST_HOSTS];
static const struct srp_report *listed[MOST_HOSTS];
static struct srp_policy *policy;
static struct srp_step step;

static size_t page_bytes, nr_faults;
static char *open_pages[OPEN_PAGES];

static char *page_of(void *address)
{
	return (char *)address - (size_t)address % page_bytes;
}

static void open_page(int signal, siginfo_t *info, void *context)
{
	char **oldest = &open_pages[nr_faults++ % OPEN_PAGES];

	(void)signal;
	(void)context;
	if (*oldest)
		check(!mprotect(*oldest, page_bytes, PROT_NONE));
	*oldest = page_of(info->si_addr);
	check(!mprotect(*oldest, page_bytes, PROT_READ | PROT_WRITE));
}

static void form_cluster(u32 nr_hosts)
{
	for (u32 h = 0; h < nr_hosts; h++) {
		reports[h] = (struct srp_report){ .knows = SRP_KNOWS_ALL,
						  .loads = loads[h],
						  .nr_loads = LOADS };
		listed[h] = &reports[h];
		for (struct srp_load *load = loads[h]; load < loads[h] + LOADS;
		     load++) {
			*load = (struct srp_load){
				.flags = SRP_LOAD_BACKLOGGED,
				.demand = srp_rate(between(100, 200)),
				.rate = srp_rate(10),
				.raw_rate = srp_rate(10),
				.device_ns = 30 * NSEC_PER_MSEC,
				.hits = SRP_UNKNOWN,
			};
			srp_load_configure(load, policy, policy->rules.entries);
		}
	}
}

static void take_step(u32 nr_hosts)
{
	const struct srp_step_input input = {
		.policy = policy,
		.own = reports,
		.peers = listed + 1,
		.nr_peers = nr_hosts - 1,
		.state = SRP_JOINED,
		.now_ns = step.last_ns + SRP_DEFAULT_PERIOD_NS,
		.exchanged = true,
		.fresh = true,
	};

	check(!srp_step(&step, &input));
}

/* How often a step touches each of the whole pages from @from to @to. */
static double count_walks(u32 nr_hosts, void *from, void *to)
{
	char *start = page_of(from) + page_bytes;
	size_t bytes = page_of(to) - start;

	nr_faults = 0;
	memset(open_pages, 0, sizeof(open_pages));
	check(!mprotect(start, bytes, PROT_NONE));
	take_step(nr_hosts);
	check(!mprotect(start, bytes, PROT_READ | PROT_WRITE));
	return (double)(nr_faults * page_bytes) / (double)bytes;
}

static void peers_are_walked_only_so_often(u32 nr_hosts)
{
	const struct srp_tree *tree = &step.tree;
	double walks;

	form_cluster(nr_hosts);
	srp_step_init(&step);
	take_step(nr_hosts);
	walks = count_walks(nr_hosts, loads + 1, loads + nr_hosts);
	check_between(walks, 1, LOAD_WALKS + 0.5);
	walks = count_walks(nr_hosts, tree->nodes + tree->nr_pools + LOADS,
			    tree->nodes + tree->nr_nodes);
	check_between(walks, 1, NODE_WALKS + 0.5);
	srp_step_release(&step);
}

int main(int argc, char **argv)
{
	const struct sigaction action = { .sa_sigaction = open_page,
					  .sa_flags = SA_SIGINFO };
	struct text text = {};

	take_seed(argc, argv);
	page_bytes = getpagesize();
	check(!sigaction(SIGSEGV, &action, NULL));
	append(&text, "pool /p limit=20000\n"
		      "cgroup /a pool=/p reservation=1\n");
	policy = policy_of(&text);
	peers_are_walked_only_so_often(MOST_HOSTS / 4);
	peers_are_walked_only_so_often(MOST_HOSTS);
	srp_policy_free(policy);
	return 0;
}
