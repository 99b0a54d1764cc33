/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef SRP_LEDGER_H
#define SRP_LEDGER_H

#include "core/alloc/pool.h"

/* The time that an entry covers. */
struct srp_span {
	u64 clock_ns; /* when it ends, by the cluster's clock */
	u64 length_ns;
	u64 period_ns;
	u64 exchange_ns; /* how often reports are exchanged just now */
	u64 quick_ns; /* and how often they can be */
	bool isolated; /* the peers' reports have stopped coming */
};

/* A host's books, by pool. Start from zero. */
struct srp_ledger {
	struct srp_book *books;
	u32 nr_books;
	struct srp_account *accounts; /* what it publishes of them */
	u32 nr_accounts;
	struct srp_span span; /* of the last entry */
	u64 isolated_ns; /* when it last was, by the cluster's clock */
	bool off; /* some pool is far from what it is owed */
};

int srp_ledger_enter(struct srp_ledger *ledger, struct srp_tree *tree,
		     const struct srp_policy *policy, struct srp_span span);
s64 srp_ledger_arrears_ns(const struct srp_ledger *ledger,
			  const struct srp_load *load);
void srp_ledger_lift(const struct srp_ledger *ledger, struct srp_tree *tree);
void srp_ledger_release(struct srp_ledger *ledger);

#endif
