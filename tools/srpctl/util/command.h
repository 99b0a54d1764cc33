/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A subcommand describes itself; parsing and --help follow from that. */
#ifndef SRPCTL_COMMAND_H
#define SRPCTL_COMMAND_H

#include "core/base/limits.h"

#define EXIT_USAGE 2
#define MAX_OPERANDS 4

/* A long option. Exactly one of the pointers to a value is set. */
struct flag {
	const char *name;
	const char *argument; /* as --help shows it; NULL if it takes none */
	const char *help;
	bool *set;
	const char **text;
	const char ***list; /* may be repeated; ends with NULL */
	u64 *time_ms, *bytes;
	u64 *number;
	u64 min, max;
};

struct command {
	const char *name;
	const char *summary;
	const char *details;
	const char *example;
	/* "[NAME]" may be left out, and "NAME..." may be repeated. */
	const char *operands[MAX_OPERANDS + 1];
	const struct flag *flags; /* ends with an empty one; may be NULL */
	/* May be NULL. Says what is wrong with the options, if anything. */
	int (*check)(void);
	/* Returns 0, or a negative number once it has said why it failed. */
	int (*run)(char *const *operands);
	/* Instead of run: takes a program after "--", returns an exit status. */
	int (*wrap)(char *const *operands, char *const *program);
};

extern const struct command apply_command, balance_command, calibrate_command,
	check_command, doctor_command, edit_command, forget_command,
	format_command, import_command, join_command, leave_command,
	log_command, metrics_command, names_command, place_command,
	plan_command, policy_command, record_command, reload_command,
	rescan_command, resize_command, rollback_command, run_command,
	set_command, status_command, top_command, volumes_command, why_command;

void command_help(const struct command *command);
int command_run(const struct command *command, int argc, char **argv);

#endif
