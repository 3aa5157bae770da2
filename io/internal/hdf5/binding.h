// Whole operations on HDF5 files. Each returns 0, or -1 with the library's reason in a buffer: its error
// stack may belong to the thread, and a goroutine may change threads between two calls.
#include <stddef.h>
#include <stdint.h>

enum { RTEMPI_H5_FLOAT64, RTEMPI_H5_INT64, RTEMPI_H5_INT32, RTEMPI_H5_TEXT };
enum { RTEMPI_H5_MAX_RANK = 8 };

const char *rtempi_h5_reason(void);
int rtempi_h5_open(const char *path, int create, int64_t *file);
int rtempi_h5_close(int64_t file);
int rtempi_h5_has(int64_t file, const char *name);

// A text is passed as the address of its pointer. One that was read must be freed.
int rtempi_h5_set(int64_t file, const char *name, int type, const void *value);
int rtempi_h5_get(int64_t file, const char *name, int type, void *value);

// Creates a dataset whose chunks hold chunk_rows whole rows, shuffled and deflated.
int rtempi_h5_create(int64_t file, const char *name, int type, int rank, const uint64_t *shape, uint64_t chunk_rows, int64_t *dataset);
int rtempi_h5_write_chunk(int64_t dataset, uint64_t first_row, const void *data, size_t size);
int rtempi_h5_close_dataset(int64_t dataset);

int rtempi_h5_shape(int64_t file, const char *name, int *rank, uint64_t *shape);
int rtempi_h5_read(int64_t file, const char *name, int type, uint64_t first_row, uint64_t rows, void *data);
