// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Preloaded into tgtd, this gives each read and write of the backing file a
 * service time, so that each of its IO threads stands for one disk.
 */
#include <sys/syscall.h>
#include <unistd.h>

#define SERVICE_US 4000

ssize_t pread64(int fd, void *buf, size_t count, off_t offset)
{
	usleep(SERVICE_US);
	return syscall(SYS_pread64, fd, buf, count, offset);
}

ssize_t pwrite64(int fd, const void *buf, size_t count, off_t offset)
{
	usleep(SERVICE_US);
	return syscall(SYS_pwrite64, fd, buf, count, offset);
}
