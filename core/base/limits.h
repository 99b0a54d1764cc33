/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Units, limits and timeouts, with the reason for each.
 *
 * A policy counts whole IOPS. Everywhere else a "rate" is in thousandths of a
 * charged IO per second and a "depth" in thousandths of a request, so that a
 * host whose due is a fraction of either still has one.
 */
#ifndef SRP_LIMITS_H
#define SRP_LIMITS_H

#include "compat/core.h"

#define SRP_VERSION "0.1.0"

#define SRP_MILLI 1000ULL

/* A "fraction", such as a hit ratio, is in these parts. */
#define SRP_WHOLE 10000U
#define SRP_UNKNOWN 0xffffU

/* A request costs 1, plus 1 for each whole 32 KiB. */
#define SRP_COST_SHIFT 15
/* A discard or write-zeroes moves no data, so its size counts only so far. */
#define SRP_MAX_DATALESS_COST 8U

/* The largest rate stays below 2^34, on which divvy.c's arithmetic relies. */
#define SRP_MAX_IOPS 16000000ULL
#define SRP_MAX_RATE (SRP_MAX_IOPS * SRP_MILLI)
#define SRP_MAX_BYTES_SEC (1ULL << 40)
/* Hosts tell each other bytes a second in units of this many. */
#define SRP_BYTES_UNIT 256
#define SRP_UNLIMITED U64_MAX

static inline u64 srp_rate(u64 iops)
{
	return iops == SRP_UNLIMITED ? SRP_UNLIMITED : iops * SRP_MILLI;
}

#define SRP_DEFAULT_SHARES 1000
#define SRP_MAX_SHARES 100000
/* Shares of workloads merged into one record saturate here. */
#define SRP_MAX_MERGED_SHARES (1U << 27)

/* 0 ranks highest. A workload with no priority takes no part in tuning. */
#define SRP_MAX_PRIORITY 100
#define SRP_NO_PRIORITY 0xffU

/* Idle credit: enough for a database's commit to pass a deep queue at once. */
#define SRP_DEFAULT_BURST 32
#define SRP_MAX_BURST 100000

/* A burst's length, in seconds, and what its credit is worth at most. */
#define SRP_MAX_BURST_LENGTH 86400
#define SRP_MAX_CREDIT_NS (1ULL << 56)

/* IO that went out of turn holds back the next by at most this. */
#define SRP_MAX_OWED_NS NSEC_PER_SEC

/* Above what flash takes, and below a seek and half a turn of a disk. */
#define SRP_DEFAULT_HIT_LATENCY_NS (2 * NSEC_PER_MSEC)
#define SRP_MIN_HIT_LATENCY_NS NSEC_PER_USEC

/* The threshold is found from live traffic. */
#define SRP_AUTO_LATENCY 0
/* What is assumed where it cannot be: in a plan, on tiers, or beside an old host. */
#define SRP_DEFAULT_LATENCY_NS (30 * NSEC_PER_MSEC)
#define SRP_MIN_LATENCY_NS (100 * NSEC_PER_USEC)
#define SRP_MAX_LATENCY_NS (2 * NSEC_PER_SEC)
#define SRP_DEFAULT_PERIOD_NS (4 * NSEC_PER_SEC)
#define SRP_MIN_PERIOD_NS (50 * NSEC_PER_MSEC)
#define SRP_MAX_PERIOD_NS (60 * NSEC_PER_SEC)

/* The size of a policy. Each is well above what a cluster of VMs needs. */
#define SRP_MAX_POLICY_BYTES (2U << 20)
#define SRP_MAX_LINE 2048
#define SRP_MAX_PATH 512
#define SRP_MAX_POOLS 4096
#define SRP_MAX_POOL_DEPTH 16
#define SRP_MAX_RULES 16384
#define SRP_MAX_PROFILES 1024
#define SRP_MAX_PROFILE_NAME 64
#define SRP_MAX_POINTS 8

/* The size of a table of labels. The longest name is a pod's, with its namespace. */
#define SRP_MAX_LABELS_BYTES (8U << 20)
#define SRP_MAX_LABELS 131072U
#define SRP_MAX_NAME 320

/* The size of a region. */
#define SRP_DEFAULT_HOSTS 64
#define SRP_MAX_HOSTS 256
#define SRP_DEFAULT_SLOT_WORKLOADS 200
#define SRP_MAX_SLOT_WORKLOADS 1024
/* A host's name: as long as a node name can be. */
#define SRP_MAX_HOST_NAME 64

/*
 * A peer is dead once its sequence number has stood still for this many
 * periods and as many good reads. One still period is only the drift between
 * two hosts' timers, and the second allows for a torn or late write.
 */
#define SRP_DEAD_PERIODS 3

/*
 * Between writing a slot and reading it back, a host waits this long plus
 * four times what its own read and write took: long enough for the write of a
 * rival who also saw the slot free. A later write is caught by the check that
 * every period makes.
 */
#define SRP_RIVAL_WAIT_NS (200 * NSEC_PER_MSEC)

/*
 * Region IO is given up after a period, but never sooner than this, which a
 * busy array can take. It also bounds the age of the read that allows a write.
 */
#define SRP_MIN_IO_TIMEOUT_NS (2 * NSEC_PER_SEC)
/* What iosched/error then says, by which srpctl knows not to read. */
#define SRP_STALLED "the LUN does not answer"

/* Whether an array with @room is right for @nr: a crowd that has gone keeps no memory. */
static inline bool srp_room_suits(u32 room, u32 nr)
{
	return nr <= room && room / 8 <= max(nr, 16U);
}

#endif
