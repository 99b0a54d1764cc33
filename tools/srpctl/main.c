// SPDX-License-Identifier: GPL-2.0-or-later
#include <locale.h>

#include "util/command.h"
#include "util/message.h"
#include "util/spelling.h"

static const struct command *const commands[] = {
	&format_command,
	&check_command,
	&apply_command,
	&set_command,
	&edit_command,
	&policy_command,
	&log_command,
	&rollback_command,
	&join_command,
	&leave_command,
	&forget_command,
	&resize_command,
	&reload_command,
	&rescan_command,
	&names_command,
	&volumes_command,
	&status_command,
	&top_command,
	&why_command,
	&doctor_command,
	&metrics_command,
	&calibrate_command,
	&plan_command,
	&record_command,
	&balance_command,
	&place_command,
	&run_command,
	&import_command,
	NULL,
};

static void print_overview(FILE *out)
{
	fputs("Usage: srpctl COMMAND [ARGUMENT]...\n\n"
	      "Manage storage resource pools on a LUN that several hosts share.\n\n"
	      "Commands:\n",
	      out);
	for (size_t i = 0; commands[i]; i++)
		fprintf(out, "  %-11s%s\n", commands[i]->name,
			commands[i]->summary);
	fputs("\nExamples:\n", out);
	for (size_t i = 0; commands[i]; i++)
		fprintf(out, "  %s\n", commands[i]->example);
	fputs("\nREGION is a small partition or linear LV on the LUN.\n"
	      "'srpctl COMMAND --help' says more; 'srpctl --version' gives the version.\n",
	      out);
}

static const struct command *find_command(const char *name)
{
	struct spelling spelling = { .word = name };

	for (size_t i = 0; commands[i]; i++) {
		if (!strcmp(name, commands[i]->name))
			return commands[i];
		spelling_offer(&spelling, commands[i]->name);
	}
	if (spelling.best)
		say("unknown command '%s'; did you mean '%s'?", name,
		    spelling.best);
	else
		say("unknown command '%s'; 'srpctl --help' lists them", name);
	return NULL;
}

static int help(const char *name)
{
	const struct command *command;

	if (!name) {
		print_overview(stdout);
		return EXIT_SUCCESS;
	}
	command = find_command(name);
	if (!command)
		return EXIT_USAGE;
	command_help(command);
	return EXIT_SUCCESS;
}

static int dispatch(int argc, char **argv)
{
	const struct command *command;
	const char *word = argv[0];

	if (!strcmp(word, "--help") || !strcmp(word, "-h") ||
	    !strcmp(word, "help"))
		return help(argv[1]);
	if (!strcmp(word, "--version")) {
		puts("srpctl " SRP_VERSION);
		return EXIT_SUCCESS;
	}
	command = find_command(word);
	return command ? command_run(command, argc, argv) : EXIT_USAGE;
}

int main(int argc, char **argv)
{
	int status;

	/* For the width of characters only: numbers read the same anywhere. */
	setlocale(LC_CTYPE, "");
	if (argc < 2) {
		print_overview(stderr);
		return EXIT_USAGE;
	}
	status = dispatch(argc - 1, argv + 1);
	if (fflush(stdout) || ferror(stdout)) {
		say("cannot write to standard output: %m");
		return EXIT_FAILURE;
	}
	return status;
}
