//go:build cgo

#define _GNU_SOURCE
#include "binding.h"

#include <dlfcn.h>
#include <sched.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

// Open MPI's handles are addresses and MPICH's are ints. Both travel in one integer register or
// stack slot on every 64-bit little-endian platform, so one type serves.
typedef uintptr_t handle;

// Larger than the MPI_Status of either library.
typedef union {
  int fields[16];
  size_t alignment;
} status;

enum { THREAD_FUNNELED = 1, MPICH_COMM_WORLD = 0x44000000, MPICH_BYTE = 0x4c00010d };

static struct {
  int (*Init_thread)(int *, char ***, int, int *);
  int (*Finalize)(void);
  int (*Comm_rank)(handle, int *);
  int (*Comm_size)(handle, int *);
  int (*Isend)(const void *, int, handle, int, int, handle, handle *);
  int (*Test)(handle *, int *, status *);
  int (*Iprobe)(int, int, handle, int *, status *);
  int (*Get_count)(const status *, handle, int *);
  int (*Recv)(void *, int, handle, int, int, handle, status *);
  handle world, byte;
  int any_source, source_field;
} mpi;

// A message under way. Its bytes live here because MPI may not keep a pointer into Go memory.
typedef struct pending {
  struct pending *next;
  handle request;
  char data[];
} pending;

static pending *oldest, **tail = &oldest;

static const char *bind_symbols(void *library) {
#define BIND(name) \
  if (!(*(void **)&mpi.name = dlsym(library, "MPI_" #name))) return "it has no MPI_" #name;
  BIND(Init_thread) BIND(Finalize) BIND(Comm_rank) BIND(Comm_size)
  BIND(Isend) BIND(Test) BIND(Iprobe) BIND(Get_count) BIND(Recv)
#undef BIND
  mpi.world = (handle)dlsym(library, "ompi_mpi_comm_world");
  if (mpi.world) {
    mpi.byte = (handle)dlsym(library, "ompi_mpi_byte");
    mpi.any_source = -1;
    mpi.source_field = 0;
  } else {
    mpi.world = MPICH_COMM_WORLD;
    mpi.byte = MPICH_BYTE;
    mpi.any_source = -2;
    mpi.source_field = 2;
  }
  return NULL;
}

const char *rtempi_mpi_open(const char *name, int *rank, int *size) {
  // MPICH and UCX install handlers that lack SA_ONSTACK or take signals that Go needs.
  static const int signals[] = {SIGHUP, SIGINT, SIGILL, SIGABRT, SIGBUS, SIGFPE, SIGSEGV, SIGTERM, SIGUSR1, SIGUSR2};
  enum { COUNT = sizeof signals / sizeof *signals };
  struct sigaction saved[COUNT];
  for (int i = 0; i < COUNT; i++) sigaction(signals[i], NULL, &saved[i]);

  // A signal that arrives meanwhile must not run such a handler on this thread's Go stack.
  sigset_t user, mask;
  sigemptyset(&user);
  sigaddset(&user, SIGUSR1);
  pthread_sigmask(SIG_BLOCK, &user, &mask);

  // Open MPI's plug-ins look for the library's symbols in the global scope.
  void *library = dlopen(name, RTLD_NOW | RTLD_GLOBAL);
  const char *failure = library ? bind_symbols(library) : dlerror();
  int provided;
  if (!failure && mpi.Init_thread(NULL, NULL, THREAD_FUNNELED, &provided)) failure = "MPI_Init_thread failed";

  for (int i = 0; i < COUNT; i++) sigaction(signals[i], &saved[i], NULL);
  pthread_sigmask(SIG_SETMASK, &mask, NULL);
  if (failure) return failure;
  mpi.Comm_rank(mpi.world, rank);
  mpi.Comm_size(mpi.world, size);
  return NULL;
}

// Frees the oldest messages, as far as they have gone out.
static void reap(void) {
  while (oldest) {
    int done;
    status ignored;
    mpi.Test(&oldest->request, &done, &ignored);
    if (!done) return;
    pending *next = oldest->next;
    free(oldest);
    oldest = next;
  }
  tail = &oldest;
}

void rtempi_mpi_send(int to, int tag, const void *data, int size) {
  pending *message = malloc(sizeof *message + size);
  if (!message) {
    fprintf(stderr, "rtempi: out of memory for a message of %d bytes\n", size);
    _Exit(1);
  }
  *message = (pending){0};
  if (size) memcpy(message->data, data, size);
  mpi.Isend(message->data, size, mpi.byte, to, tag, mpi.world, &message->request);
  *tail = message;
  tail = &message->next;
  reap();
}

rtempi_mpi_message rtempi_mpi_probe(int from, int tag) {
  rtempi_mpi_message message = {0};
  status found;
  mpi.Iprobe(from < 0 ? mpi.any_source : from, tag, mpi.world, &message.found, &found);
  if (message.found) {
    message.source = found.fields[mpi.source_field];
    mpi.Get_count(&found, mpi.byte, &message.size);
  }
  return message;
}

void rtempi_mpi_receive(int from, int tag, void *data, int size) {
  status ignored;
  mpi.Recv(data, size, mpi.byte, from, tag, mpi.world, &ignored);
}

static double now(void) {
  struct timespec t;
  clock_gettime(CLOCK_MONOTONIC, &t);
  return t.tv_sec + 1e-9 * t.tv_nsec;
}

// Spins through short waits, yields through longer ones, and sleeps through the longest. A yield that
// takes long has given a whole time slice to another process. Then cores are shared, and for a while
// it sleeps instead, since the scheduler hurries to wake a sleeper.
void rtempi_mpi_yield(int round) {
  static double shared_until;
  if (round < 20) return;
  double start = now();
  if (round > 20000 || start < shared_until) {
    nanosleep(&(struct timespec){.tv_nsec = 10000}, NULL);
    return;
  }
  sched_yield();
  if (now() - start > 1e-3) shared_until = start + 0.05;
}

void rtempi_mpi_close(void) {
  while (oldest) reap();
  mpi.Finalize();
}
