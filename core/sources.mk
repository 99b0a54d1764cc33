# SPDX-License-Identifier: GPL-2.0-or-later
# The core, as the module, srpctl and the tests all build it.

srp-core := $(addprefix core/base/,caps.o curve.o heap.o probe.o) \
	$(addprefix core/policy/,check.o index.o labels.o link.o machine.o match.o \
		needs.o parse.o path.o policy.o print.o value.o) \
	$(addprefix core/region/,copies.o ondisk.o peers.o report.o) \
	divvy.o $(addprefix core/alloc/,array.o credit.o depth.o knee.o ledger.o \
		pool.o pool_caps.o promise.o quick.o tiers.o tuning.o) \
	$(addprefix core/measure/,demand.o gauge.o hits.o io_stats.o tail.o \
		throughput.o) \
	core/sched/mclock.o core/sched/places.o \
	core/control/cadence.o core/control/step.o
