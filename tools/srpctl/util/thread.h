/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef SRPCTL_THREAD_H
#define SRPCTL_THREAD_H

#include <pthread.h>
#include <signal.h>

/* Nobody joins it, and signals are left to the caller. Returns 0 or -errno. */
static inline int thread_start(void *(*run)(void *), void *arg)
{
	sigset_t all, before;
	pthread_t thread;
	int error;

	sigfillset(&all);
	pthread_sigmask(SIG_SETMASK, &all, &before);
	error = pthread_create(&thread, NULL, run, arg);
	pthread_sigmask(SIG_SETMASK, &before, NULL);
	if (!error)
		pthread_detach(thread);
	return -error;
}

#endif
