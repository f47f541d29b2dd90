/* Preloaded, this makes folders called problem.out behave like a file system with no locks and no hard links. */
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

static int in_output(int descriptor) {
  char link[64], path[4096] = {0};
  snprintf(link, sizeof link, "/proc/self/fd/%d", descriptor);
  return readlink(link, path, sizeof path - 1) > 0 && strstr(path, "problem.out");
}

static int refuse(int cause) {
  errno = cause;
  return -1;
}

int flock(int descriptor, int operation) {
  return in_output(descriptor) ? refuse(ENOLCK) : syscall(SYS_flock, descriptor, operation);
}

int fcntl(int descriptor, int command, ...) {
  va_list rest;
  va_start(rest, command);
  void *argument = va_arg(rest, void *);
  va_end(rest);
  int locks = command == F_SETLK || command == F_SETLKW || command == F_OFD_SETLK || command == F_OFD_SETLKW;
  return locks && in_output(descriptor) ? refuse(ENOLCK) : syscall(SYS_fcntl, descriptor, command, argument);
}

int linkat(int from_folder, const char *from, int to_folder, const char *to, int flags) {
  return strstr(to, "problem.out") ? refuse(EPERM) : syscall(SYS_linkat, from_folder, from, to_folder, to, flags);
}
