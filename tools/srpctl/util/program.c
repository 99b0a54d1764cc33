// SPDX-License-Identifier: GPL-2.0-or-later
#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include "util/alloc.h"
#include "util/message.h"
#include "util/program.h"
#include "util/textfile.h"

#define MAX_OUTPUT_BYTES (1UL << 20)

/* /sbin is missing from many a PATH. Returns 0 or an errno. */
static int start(pid_t *pid, char *const *argv,
		 const posix_spawn_file_actions_t *actions)
{
	int error = posix_spawnp(pid, argv[0], actions, NULL, argv, environ);

	if (error == ENOENT) {
		char *path = xasprintf("/sbin/%s", argv[0]);

		error = posix_spawn(pid, path, actions, NULL, argv, environ);
		free(path);
	}
	return error;
}

/*
 * Returns 0 if it succeeded, 1 if it failed, and -1 with errno set if it could
 * not be run. *@output is all that it printed, to be freed in any case.
 */
int program_run(char *const *argv, char **output)
{
	posix_spawn_file_actions_t actions;
	int ends[2], error, status;
	size_t len = 0;
	pid_t pid;

	*output = NULL;
	if (pipe2(ends, O_CLOEXEC))
		return -1;
	posix_spawn_file_actions_init(&actions);
	posix_spawn_file_actions_adddup2(&actions, ends[1], STDOUT_FILENO);
	posix_spawn_file_actions_adddup2(&actions, ends[1], STDERR_FILENO);
	error = start(&pid, argv, &actions);
	posix_spawn_file_actions_destroy(&actions);
	close(ends[1]);
	*output = read_to_end(ends[0], MAX_OUTPUT_BYTES, &len);
	close(ends[0]);
	if (!*output)
		*output = must(strdup(""));
	else if (len && (*output)[len - 1] == '\n')
		(*output)[len - 1] = '\0';

	errno = error;
	if (error || waitpid(pid, &status, 0) < 0)
		return -1;
	return status != 0;
}

/* All that it prints goes to standard error. Says why, unless it succeeds. */
int program_run_aloud(char *const *argv)
{
	posix_spawn_file_actions_t actions;
	int error, status;
	pid_t pid;

	posix_spawn_file_actions_init(&actions);
	posix_spawn_file_actions_adddup2(&actions, STDERR_FILENO,
					 STDOUT_FILENO);
	error = start(&pid, argv, &actions);
	posix_spawn_file_actions_destroy(&actions);
	if (error)
		return fail("cannot run %s: %s", argv[0], strerror(error));
	if (waitpid(pid, &status, 0) < 0)
		return fail("cannot wait for %s: %m", argv[0]);
	if (WIFSIGNALED(status))
		return fail("%s was ended by a signal: %s", argv[0],
			    strsignal(WTERMSIG(status)));
	if (status)
		return fail("%s ended with status %d", argv[0],
			    WEXITSTATUS(status));
	return 0;
}
