// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A pool's memory.
 *
 * Its limit and reservation are divided by demand that is already past. So while
 * members come and go, the pool gets more or less than it should. Each host
 * therefore publishes a count of what it has used in the pool, and from the sum all
 * keep a balance of what the pool is owed. That is paid off by dividing a little
 * more or less than the setting.
 */
#include "core/alloc/ledger.h"

/* Credit is for making up at once, not for saving. Debt is kept much longer. */
#define MOST_CREDIT_NS (800 * NSEC_PER_MSEC)
#define MOST_ARREARS_NS (3 * NSEC_PER_SEC) /* the same, of a reservation */
/* What was had beyond a reservation offsets this much that is missed. */
#define MOST_SURPLUS_NS (NSEC_PER_SEC / 2)
#define MOST_DEBT_NS (8 * NSEC_PER_SEC)
#define HURRIED_DEBT_NS (NSEC_PER_SEC / 2)

/* Members that take turns may both seem idle for this long. */
#define PATIENCE_NS (600 * NSEC_PER_MSEC)

/* A balance is paid off over this many exchanges, since each shows its effect late. */
#define PAYOFF_EXCHANGES 3
/* It never brings a limit below this part. */
#define LEAST_LIMIT_PART 4
/* Hosts' balances drift apart at their bounds, and are drawn together this slowly. */
#define AGREEMENT_NS (16 * NSEC_PER_SEC)

/* What a pool is owed under one of its settings. */
struct balance {
	u64 setting; /* a rate; 0 if it has none */
	s64 owed_ns; /* as a time at that rate */
	s64 peers_ns; /* the sum of the peers' */
	u64 patience_ns; /* for how much longer it counts as wanted */
};

struct srp_book {
	u32 pool_id;
	bool open; /* this host has had a workload in the pool */
	u32 used; /* by this host; wraps */
	u64 rate;
	struct balance limit, reservation;

	/* All hosts' use, in thousandths; it wraps as theirs does. */
	u64 all_used;
	u64 keepers; /* the sum of those hosts' boot ids */

	/* During an entry. */
	u64 new_used, new_keepers, new_rate;
	u32 own_charged, nr_peers;
	u32 last_host; /* the last peer that had an account */
	u32 last_user; /* and that had a workload */
	bool stale; /* some peer's count dates from before this host's isolation ended */
	bool blind; /* some host uses the pool with no account, or under another policy */
};

void srp_ledger_release(struct srp_ledger *ledger)
{
	kvfree(ledger->books);
	kvfree(ledger->accounts);
	memset(ledger, 0, sizeof(*ledger));
}

static bool matches(const struct srp_ledger *ledger,
		    const struct srp_table *pools)
{
	if (ledger->nr_books != pools->nr)
		return false;
	for (u32 i = 0; i < pools->nr; i++)
		if (ledger->books[i].pool_id != pools->entries[i].id)
			return false;
	return true;
}

/* Carries the books over to a new policy's pools. */
static int follow_policy(struct srp_ledger *ledger,
			 const struct srp_policy *policy)
{
	const struct srp_table *pools = &policy->pools;
	struct srp_ledger new = { .nr_books = pools->nr,
				  .isolated_ns = ledger->isolated_ns };

	if (matches(ledger, pools))
		return 0;
	new.books = kvcalloc(pools->nr, sizeof(*new.books), GFP_KERNEL);
	new.accounts = kvcalloc(pools->nr, sizeof(*new.accounts), GFP_KERNEL);
	if (!new.books || !new.accounts) {
		srp_ledger_release(&new);
		return -ENOMEM;
	}
	for (u32 i = 0; i < pools->nr; i++)
		new.books[i].pool_id = pools->entries[i].id;
	for (u32 i = 0; i < ledger->nr_books; i++) {
		u32 id = ledger->books[i].pool_id;
		struct srp_book *book =
			&new.books[srp_policy_pool_by_id(policy, id)];

		if (book->pool_id == id)
			*book = ledger->books[i];
	}
	srp_ledger_release(ledger);
	*ledger = new;
	return 0;
}

/* Returns whether the pool has anything to keep a book of. A credit is a book too. */
static bool begin_entry(struct srp_book *book, const struct srp_node *pool,
			const struct srp_entry *entry)
{
	bool bursts = entry->value[SRP_KEY_PEAKS + SRP_METER_LIMIT];
	u64 limit = pool->limit == SRP_UNLIMITED || bursts ? 0 : pool->limit;
	bool root = !entry->depth;

	book->limit.setting = limit;
	book->reservation.setting = root || pool->implied ? 0 :
							    pool->reservation;
	book->limit.peers_ns = 0;
	book->reservation.peers_ns = 0;
	book->new_used = 0;
	book->new_keepers = 0;
	book->new_rate = 0;
	book->own_charged = 0;
	book->nr_peers = 0;
	book->last_host = 0;
	book->last_user = 0;
	book->stale = false;
	book->blind = false;
	return limit || book->reservation.setting;
}

static s64 decode_balance(s32 owed_ms)
{
	return clamp_t(s64, owed_ms * (s64)NSEC_PER_MSEC, -MOST_DEBT_NS,
		       MOST_ARREARS_NS);
}

/* A peer is taken to have gone on at its last rate since it reported. */
static void read_accounts(struct srp_ledger *ledger,
			  const struct srp_policy *policy,
			  const struct srp_report *host, u32 h, u64 clock_ns)
{
	u64 age_ns = srp_report_age_ns(host, clock_ns);

	for (u32 i = 0; i < host->nr_accounts; i++) {
		const struct srp_account *account = &host->accounts[i];
		struct srp_book *book = &ledger->books[srp_policy_pool_by_id(
			policy, account->pool_id)];

		if (book->pool_id != account->pool_id || book->last_host == h)
			continue;
		book->last_host = h;
		book->nr_peers++;
		book->stale |= host->clock_ns < ledger->isolated_ns;
		book->new_keepers += host->boot_id;
		book->new_rate += account->rate;
		book->new_used += account->used * SRP_MILLI +
				  mul_u64_u64_div_u64(account->rate, age_ns,
						      NSEC_PER_SEC);
		book->limit.peers_ns += decode_balance(account->under_limit);
		book->reservation.peers_ns +=
			decode_balance(account->under_reservation);
	}
}

/* Notes that peer @h has a workload in the pool, and so in all above it. */
static void note_user(struct srp_ledger *ledger, const struct srp_tree *tree,
		      u32 pool, u32 h, bool behind)
{
	for (struct srp_book *book = &ledger->books[pool]; book->last_user != h;
	     book = &ledger->books[pool]) {
		book->last_user = h;
		book->blind |= behind || book->last_host != h;
		pool = tree->nodes[pool].parent;
	}
}

static void charge(struct srp_ledger *ledger, const struct srp_tree *tree,
		   const struct srp_node *node)
{
	u32 charged = node->load->tally.charged;

	do {
		struct srp_book *book = &ledger->books[node->parent];

		book->open = true;
		book->own_charged += charged;
		node = &tree->nodes[node->parent];
	} while (node != tree->nodes);
}

static void read_hosts(struct srp_ledger *ledger, const struct srp_tree *tree,
		       const struct srp_policy *policy, u64 clock_ns)
{
	const struct srp_node *node = &tree->nodes[tree->nr_pools];
	const struct srp_report *own = tree->hosts[0];

	for (u32 i = 0; i < own->nr_loads; i++)
		charge(ledger, tree, node++);
	for (u32 h = 1; h < tree->nr_hosts; h++) {
		const struct srp_report *host = tree->hosts[h];
		bool behind = host->policy_generation != own->policy_generation;

		read_accounts(ledger, policy, host, h, clock_ns);
		for (u32 i = 0; i < host->nr_loads; i++, node++)
			note_user(ledger, tree, node->parent, h, behind);
	}
}

/* What all hosts have used since the last entry, in thousandths. May be a refund. */
static s64 take_use(struct srp_book *book, struct srp_span span)
{
	const u64 wrap = SRP_MILLI << 32;
	u64 own = book->own_charged * SRP_MILLI;
	u64 all = book->new_used % wrap;
	s64 peers = (all + wrap + wrap / 2 - book->all_used) % wrap - wrap / 2;
	u64 window_ns = max_t(u64, span.length_ns, span.exchange_ns / 2);

	if (book->new_keepers != book->keepers)
		peers = mul_u64_u64_div_u64(book->new_rate, span.length_ns,
					    NSEC_PER_SEC);
	book->keepers = book->new_keepers;
	book->all_used = all;
	book->used += book->own_charged;
	book->rate = min(srp_scale(own, NSEC_PER_SEC, window_ns) +
				 srp_scale(book->rate,
					   window_ns - span.length_ns,
					   window_ns),
			 SRP_MAX_RATE);
	return own + peers;
}

/* What is owed after @used thousandths. It grows to @most_ns only while @wanted. */
static s64 owed_after(s64 owed_ns, u64 setting, s64 used, u64 length_ns,
		      bool wanted, s64 most_ns)
{
	s64 used_ns = srp_scale(max(used, -used), NSEC_PER_MSEC, setting) *
		      SRP_MILLI;

	if (!wanted)
		most_ns = max_t(s64, owed_ns - length_ns, 0);
	owed_ns += length_ns + (used < 0 ? used_ns : -used_ns);
	return clamp_t(s64, owed_ns, -MOST_DEBT_NS, most_ns);
}

static void settle(struct balance *balance, const struct srp_book *book,
		   u64 ceiling, s64 used, u64 length_ns, s64 most_ns)
{
	s64 owed_ns = balance->owed_ns;

	if (!balance->setting || book->blind) {
		balance->owed_ns = 0;
		return;
	}
	if (ceiling >= balance->setting)
		balance->patience_ns = PATIENCE_NS;
	else
		balance->patience_ns -= min(balance->patience_ns, length_ns);
	if (book->nr_peers)
		owed_ns += (balance->peers_ns / book->nr_peers - owed_ns) /
			   (s64)(AGREEMENT_NS / (length_ns + 1) + 2);
	balance->owed_ns = owed_after(owed_ns, balance->setting, used,
				      length_ns, balance->patience_ns, most_ns);
}

/* What to add to a setting for now. */
static s64 payoff(u64 setting, s64 owed_ns, u64 over_ns)
{
	s64 over_us = max_t(u64, over_ns, NSEC_PER_SEC) / NSEC_PER_USEC;

	return (s64)setting * (owed_ns / NSEC_PER_USEC) / over_us;
}

static void close_entry(struct srp_ledger *ledger, struct srp_book *book,
			struct srp_node *pool, struct srp_span span)
{
	bool new_company = book->nr_peers && book->new_keepers != book->keepers;
	s64 used = take_use(book, span), owed_ns;

	/* Nor is what the peers use meanwhile charged at once when they return. */
	if (span.isolated || book->stale) {
		book->blind = true;
		book->keepers = 0;
	}
	settle(&book->limit, book, pool->ceiling, used, span.length_ns,
	       MOST_CREDIT_NS);
	/* What a newcomer used before its count was seen shows only in its balance. */
	if (new_company && !book->blind)
		book->limit.owed_ns =
			min_t(s64, book->limit.owed_ns,
			      book->limit.peers_ns / book->nr_peers);
	settle(&book->reservation, book, pool->ceiling, used, span.length_ns,
	       MOST_ARREARS_NS);
	book->reservation.owed_ns = max_t(s64, book->reservation.owed_ns,
					  -MOST_SURPLUS_NS);
	if (book->limit.setting) {
		u64 least = clamp(pool->floors,
				  pool->limit / LEAST_LIMIT_PART + 1,
				  pool->limit);

		pool->limit = clamp_t(
			s64,
			pool->limit +
				payoff(pool->limit, book->limit.owed_ns,
				       PAYOFF_EXCHANGES * span.exchange_ns),
			least, SRP_MAX_RATE);
	}
	owed_ns = book->limit.owed_ns;
	ledger->off |= owed_ns < -HURRIED_DEBT_NS;
	ledger->accounts[ledger->nr_accounts++] = (struct srp_account){
		.pool_id = book->pool_id,
		.used = book->used,
		.rate = book->rate,
		.under_limit = owed_ns / NSEC_PER_MSEC,
		.under_reservation = book->reservation.owed_ns / NSEC_PER_MSEC,
	};
}

/* Enters what has been used, and changes the pools' limits in the tree to suit. */
int srp_ledger_enter(struct srp_ledger *ledger, struct srp_tree *tree,
		     const struct srp_policy *policy, struct srp_span span)
{
	bool any = false;

	if (follow_policy(ledger, policy))
		return -ENOMEM;
	ledger->nr_accounts = 0;
	ledger->off = false;
	ledger->span = span;
	if (span.isolated)
		ledger->isolated_ns = span.clock_ns;
	for (u32 i = 0; i < tree->nr_pools; i++)
		any |= begin_entry(&ledger->books[i], &tree->nodes[i],
				   &policy->pools.entries[i]);
	if (any)
		read_hosts(ledger, tree, policy, span.clock_ns);
	for (u32 i = 0; i < tree->nr_pools; i++) {
		struct srp_book *book = &ledger->books[i];

		if (!book->limit.setting && !book->reservation.setting)
			*book = (struct srp_book){ .pool_id = book->pool_id };
		else if (book->open)
			close_entry(ledger, book, &tree->nodes[i], span);
	}
	return 0;
}

/* A workload's own reservation needs no book, but only its host's memory. */
s64 srp_ledger_arrears_ns(const struct srp_ledger *ledger,
			  const struct srp_load *load)
{
	if (!load->reservation)
		return 0;
	return max_t(s64,
		     owed_after(load->effort.owed_ns, load->reservation,
				load->tally.charged * SRP_MILLI,
				ledger->span.length_ns, srp_load_held(load),
				MOST_ARREARS_NS),
		     -MOST_SURPLUS_NS);
}

static void make_up(struct srp_tree *tree, struct srp_node *node, s64 owed_ns,
		    u64 over_ns)
{
	srp_tree_lift(tree, node,
		      min_t(u64, payoff(node->reservation, owed_ns, over_ns),
			    srp_tree_room(tree, node)));
}

/* Makes up what has been missed of reservations, as far as no other suffers. */
void srp_ledger_lift(const struct srp_ledger *ledger, struct srp_tree *tree)
{
	const struct srp_report *own = tree->hosts[0];

	for (u32 i = 0; i < tree->nr_pools; i++)
		if (ledger->books[i].reservation.owed_ns > 0)
			make_up(tree, &tree->nodes[i],
				ledger->books[i].reservation.owed_ns,
				PAYOFF_EXCHANGES * ledger->span.exchange_ns);
	for (u32 i = 0; i < own->nr_loads; i++)
		if (own->loads[i].effort.owed_ns > 0)
			make_up(tree, &tree->nodes[tree->nr_pools + i],
				own->loads[i].effort.owed_ns,
				ledger->span.period_ns);
}
