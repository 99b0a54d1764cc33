// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The command is forked first and held at a gate, since a claim counts only
 * with a process in its cgroup. srpctl stays outside that cgroup, to pass on
 * signals and the exit status. It cannot pass on SIGKILL, so a keeper waits
 * beside it to do that, and to clear up.
 */
#include <fcntl.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "place/transfer.h"
#include "util/random.h"

/* As in the shell. */
#define EXIT_CANNOT_RUN 126
#define EXIT_NOT_FOUND 127
#define EXIT_SIGNALLED 128

static const int relayed[] = { SIGHUP,	SIGINT,	 SIGQUIT, SIGTERM,
			       SIGUSR1, SIGUSR2, SIGALRM };

/* Returns as fork(). The child gets the reading end of a pipe in *@end. */
static pid_t fork_with_pipe(int *end)
{
	int ends[2];
	pid_t pid;

	if (pipe2(ends, O_CLOEXEC))
		return fail("cannot make a pipe: %m");
	pid = fork();
	if (pid < 0)
		say("cannot start a process: %m");
	close(ends[pid == 0]);
	*end = ends[pid != 0];
	return pid;
}

static bool byte_arrives(int fd)
{
	char byte;

	return TEMP_FAILURE_RETRY(read(fd, &byte, 1)) == 1;
}

static _Noreturn void keep(const struct transfer *transfer)
{
	sigset_t all;

	sigfillset(&all);
	sigprocmask(SIG_BLOCK, &all, NULL);
	setsid();
	byte_arrives(transfer->lifeline);
	claim_kill(transfer->cgroup);
	claim_release(transfer->cgroup);
	_exit(EXIT_SUCCESS);
}

static _Noreturn void start_at_gate(int gate, char *const *argv)
{
	int status;

	/* For when the keeper is killed along with srpctl. */
	prctl(PR_SET_PDEATHSIG, SIGKILL);
	if (!byte_arrives(gate))
		_exit(EXIT_FAILURE);
	execvp(argv[0], argv);
	status = errno == ENOENT ? EXIT_NOT_FOUND : EXIT_CANNOT_RUN;
	say("cannot run %s: %m", argv[0]);
	_exit(status);
}

/* Leaves the command held, in a cgroup of its own. Finish it either way. */
int transfer_prepare(struct transfer *transfer, char *const *argv)
{
	u64 name;

	*transfer = (struct transfer){
		.command = -1, .gate = -1, .keeper = -1, .lifeline = -1
	};
	if (random_bytes(&name, sizeof(name)))
		return -1;
	snprintf(transfer->cgroup, sizeof(transfer->cgroup),
		 CLAIMS_CGROUP "/%012llx", name >> 16);
	/* Were it inherited as ignored, there would be no exit status. */
	signal(SIGCHLD, SIG_DFL);

	transfer->keeper = fork_with_pipe(&transfer->lifeline);
	if (!transfer->keeper)
		keep(transfer);
	if (transfer->keeper < 0)
		return -1;
	transfer->command = fork_with_pipe(&transfer->gate);
	if (!transfer->command)
		start_at_gate(transfer->gate, argv);
	if (transfer->command < 0)
		return -1;
	return claim_enclose(transfer->cgroup, transfer->command);
}

/* A key on the terminal signals the whole process group. */
static bool command_has_it(const siginfo_t *info, pid_t command)
{
	return (info->si_signo == SIGINT || info->si_signo == SIGQUIT) &&
	       info->si_code == SI_KERNEL && getpgid(command) == getpgrp();
}

/* Starts the command, and returns its exit status. */
int transfer_run(struct transfer *transfer)
{
	sigset_t awaited;
	siginfo_t info;
	int status = 0;

	sigemptyset(&awaited);
	sigaddset(&awaited, SIGCHLD);
	for (size_t i = 0; i < ARRAY_SIZE(relayed); i++)
		sigaddset(&awaited, relayed[i]);
	sigprocmask(SIG_BLOCK, &awaited, NULL);
	signal(SIGPIPE, SIG_IGN);
	if (write(transfer->gate, "", 1) < 0)
		say("the command was killed before it could start");

	while (!waitpid(transfer->command, &status, WNOHANG)) {
		if (sigwaitinfo(&awaited, &info) > 0 &&
		    info.si_signo != SIGCHLD &&
		    !command_has_it(&info, transfer->command))
			kill(transfer->command, info.si_signo);
	}
	transfer->command = -1;
	return WIFSIGNALED(status) ? EXIT_SIGNALLED + WTERMSIG(status) :
				     WEXITSTATUS(status);
}

static void dismiss(pid_t child, int end)
{
	if (child > 0) {
		kill(child, SIGKILL);
		waitpid(child, NULL, 0);
	}
	if (end >= 0)
		close(end);
}

/* What the command has left in the background lives on, with no floor. */
void transfer_finish(struct transfer *transfer)
{
	dismiss(transfer->command, transfer->gate);
	claim_release(transfer->cgroup);
	dismiss(transfer->keeper, transfer->lifeline);
}
