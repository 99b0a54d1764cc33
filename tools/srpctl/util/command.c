// SPDX-License-Identifier: GPL-2.0-or-later
#include <getopt.h>

#include "util/alloc.h"
#include "util/command.h"
#include "util/message.h"
#include "util/quantity.h"

/* getopt_long() returns this plus a flag's index, clear of any letter. */
#define FIRST_FLAG 256
#define MAX_FLAGS 24
#define HELP_COLUMN 25

static const struct flag *flags_of(const struct command *command)
{
	static const struct flag none;

	return command->flags ? command->flags : &none;
}

static void print_usage(const struct command *command, FILE *out)
{
	fprintf(out, "Usage: srpctl %s", command->name);
	for (const char *const *name = command->operands; *name; name++)
		fprintf(out, " %s", *name);
	for (const struct flag *flag = flags_of(command); flag->name; flag++) {
		if (flag->argument)
			fprintf(out, " [--%s %s]", flag->name, flag->argument);
		else
			fprintf(out, " [--%s]", flag->name);
	}
	fputs(command->wrap ? " -- COMMAND...\n" : "\n", out);
}

void command_help(const struct command *command)
{
	print_usage(command, stdout);
	printf("\n%s.\n\n%s\n", command->summary, command->details);
	if (command->flags)
		printf("\nOptions:\n");
	for (const struct flag *flag = flags_of(command); flag->name; flag++) {
		int width = printf("  --%s %s", flag->name,
				   flag->argument ? flag->argument : "");

		printf("%*s%s\n", max(HELP_COLUMN - width, 1), "", flag->help);
	}
	printf("\nExample:\n  %s\n", command->example);
}

static int take_number(const struct flag *flag, const char *text)
{
	char *end;
	u64 number = strtoull(text, &end, 10);

	if (!isdigit((u8)*text) || *end || number < flag->min ||
	    number > flag->max)
		return fail(
			"--%s takes a whole number from %llu to %llu, not '%s'",
			flag->name, flag->min, flag->max, text);
	*flag->number = number;
	return 0;
}

static int take_quantity(const struct flag *flag, const char *text)
{
	if (flag->bytes ? parse_size(text, flag->bytes) :
			  parse_time(text, flag->time_ms))
		return 0;
	return fail("--%s takes %s, not '%s'", flag->name,
		    flag->bytes ? SIZE_FORM : TIME_FORM, text);
}

static void append_word(const char ***list, const char *word)
{
	size_t count = 0;

	while (*list && (*list)[count])
		count++;
	*list = must(reallocarray(*list, count + 2, sizeof(**list)));
	(*list)[count] = word;
	(*list)[count + 1] = NULL;
}

static int take_option(const struct command *command, int code,
		       const char *word)
{
	const struct flag *flag;

	if (code == ':')
		return fail("%s needs a value", word);
	if (code == '?' && optopt >= FIRST_FLAG)
		return fail("--%s takes no value",
			    flags_of(command)[optopt - FIRST_FLAG].name);
	if (code == '?' && optopt)
		return fail("%s has no option -%c", command->name, optopt);
	if (code == '?')
		return fail("%s has no option %s", command->name, word);

	flag = &flags_of(command)[code - FIRST_FLAG];
	if (flag->number)
		return take_number(flag, optarg);
	if (flag->time_ms || flag->bytes)
		return take_quantity(flag, optarg);
	if (flag->list)
		append_word(flag->list, optarg);
	else if (flag->text)
		*flag->text = optarg;
	else
		*flag->set = true;
	return 0;
}

static int check_operands(const struct command *command, char *const *given)
{
	bool any_more = false;

	for (const char *const *name = command->operands; *name; name++) {
		if (!*given && **name == '[')
			break;
		if (!*given++)
			return fail("%s needs %s", command->name, *name);
		any_more |= strstr(*name, "...") != NULL;
	}
	if (*given && !any_more)
		return fail("'%s' is one argument too many", *given);
	return 0;
}

static int wrong_usage(const struct command *command)
{
	print_usage(command, stderr);
	return EXIT_USAGE;
}

/* Ends the arguments at "--", and returns what follows it. */
static char **split_off_program(int *argc, char **argv)
{
	for (int i = 1; i < *argc; i++) {
		if (!strcmp(argv[i], "--")) {
			argv[i] = NULL;
			*argc = i;
			return argv + i + 1;
		}
	}
	return argv + *argc;
}

/* Returns the exit status. @argv starts with the command's name. */
int command_run(const struct command *command, int argc, char **argv)
{
	struct option options[MAX_FLAGS + 2] = { { .name = "help",
						   .val = 'h' } };
	char **program = command->wrap ? split_off_program(&argc, argv) : NULL;
	int code;

	for (int i = 0; flags_of(command)[i].name; i++) {
		assert(i < MAX_FLAGS);
		options[i + 1] = (struct option){
			.name = flags_of(command)[i].name,
			.has_arg = flags_of(command)[i].argument ?
					   required_argument :
					   no_argument,
			.val = FIRST_FLAG + i,
		};
	}
	while ((code = getopt_long(argc, argv, ":h", options, NULL)) != -1) {
		if (code == 'h') {
			command_help(command);
			return EXIT_SUCCESS;
		}
		if (take_option(command, code, argv[optind - 1]))
			return wrong_usage(command);
	}
	if (check_operands(command, argv + optind) ||
	    (command->check && command->check()))
		return wrong_usage(command);
	if (program && !*program) {
		say("%s needs a command after --", command->name);
		return wrong_usage(command);
	}
	if (program)
		return command->wrap(argv + optind, program);
	return command->run(argv + optind) ? EXIT_FAILURE : EXIT_SUCCESS;
}
