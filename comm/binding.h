// The few MPI calls that package comm needs, for a library that is chosen at run time.
// MPI's default error handler ends the job, so only loading can fail here.
#include <stddef.h>

// Loads and initialises a library. Returns NULL, or the reason why it cannot be used.
const char *rtempi_mpi_open(const char *library, int *rank, int *size);
void rtempi_mpi_send(int to, int tag, const void *data, int size);

typedef struct {
  int found, source, size;
} rtempi_mpi_message;

// A negative source matches any rank.
rtempi_mpi_message rtempi_mpi_probe(int from, int tag);
void rtempi_mpi_receive(int from, int tag, void *data, int size);
void rtempi_mpi_yield(int round);
void rtempi_mpi_close(void);
