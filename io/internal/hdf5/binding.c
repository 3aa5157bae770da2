//go:build cgo

#include "binding.h"

#include <hdf5.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static char reason[1024];

const char *rtempi_h5_reason(void) { return reason; }

static herr_t keep_innermost(unsigned depth, const H5E_error2_t *error, void *unused) {
  if (depth == 0 && !reason[0] && error->desc) snprintf(reason, sizeof reason, "%s", error->desc);
  return 0;
}

static herr_t note_failure(hid_t stack, void *unused) { return H5Ewalk2(stack, H5E_WALK_UPWARD, keep_innermost, NULL); }

// Replaces the library's printing of errors by keeping the first.
static void begin(void) {
  reason[0] = 0;
  H5Eset_auto2(H5E_DEFAULT, note_failure, NULL);
}

static hid_t new_type(int type) {
  switch (type) {
    case RTEMPI_H5_FLOAT64: return H5Tcopy(H5T_NATIVE_DOUBLE);
    case RTEMPI_H5_INT64: return H5Tcopy(H5T_NATIVE_INT64);
    case RTEMPI_H5_INT32: return H5Tcopy(H5T_NATIVE_INT32);
  }
  hid_t text = H5Tcopy(H5T_C_S1);
  H5Tset_size(text, H5T_VARIABLE);
  H5Tset_cset(text, H5T_CSET_UTF8);
  return text;
}

static int status(int64_t result) { return result < 0 ? -1 : 0; }

int rtempi_h5_open(const char *path, int create, int64_t *file) {
  // After a failed write the library's exit handler would try again, and crash.
  H5dont_atexit();
  begin();
  hid_t access = H5Pcreate(H5P_FILE_ACCESS);
#if H5_VERSION_GE(1, 12, 1) || (H5_VERS_MINOR == 10 && H5_VERS_RELEASE >= 7)
  // Locks fail on NFS and Lustre, and a finished file is never written again.
  H5Pset_file_locking(access, 0, 1);
#endif
  *file = create ? H5Fcreate(path, H5F_ACC_TRUNC, H5P_DEFAULT, access) : H5Fopen(path, H5F_ACC_RDONLY, access);
  H5Pclose(access);
  return status(*file);
}

int rtempi_h5_close(int64_t file) {
  begin();
  return status(H5Fclose(file));
}

int rtempi_h5_has(int64_t file, const char *name) {
  begin();
  return H5Lexists(file, name, H5P_DEFAULT) > 0;
}

int rtempi_h5_set(int64_t file, const char *name, int type, const void *value) {
  begin();
  hid_t t = new_type(type), space = H5Screate(H5S_SCALAR);
  hid_t attribute = H5Acreate2(file, name, t, space, H5P_DEFAULT, H5P_DEFAULT);
  herr_t result = H5Awrite(attribute, t, value);
  result |= H5Aclose(attribute);
  H5Sclose(space);
  H5Tclose(t);
  return status(result);
}

int rtempi_h5_get(int64_t file, const char *name, int type, void *value) {
  begin();
  hid_t t = new_type(type), attribute = H5Aopen(file, name, H5P_DEFAULT), space = H5Aget_space(attribute);
  herr_t result = H5Sget_simple_extent_npoints(space) == 1 ? H5Aread(attribute, t, value) : -1;
  H5Sclose(space);
  H5Aclose(attribute);
  H5Tclose(t);
  return status(result);
}

int rtempi_h5_create(int64_t file, const char *name, int type, int rank, const uint64_t *shape, uint64_t chunk_rows, int64_t *dataset) {
  begin();
  hsize_t sizes[RTEMPI_H5_MAX_RANK];
  for (int i = 0; i < rank; i++) sizes[i] = shape[i];
  hid_t t = new_type(type), space = H5Screate_simple(rank, sizes, NULL);
  hid_t links = H5Pcreate(H5P_LINK_CREATE), layout = H5Pcreate(H5P_DATASET_CREATE);
  H5Pset_create_intermediate_group(links, 1);
  if (chunk_rows > 0) {
    sizes[0] = chunk_rows;
    H5Pset_chunk(layout, rank, sizes);
    H5Pset_shuffle(layout);
    H5Pset_deflate(layout, 1);
  }
  *dataset = H5Dcreate2(file, name, t, space, links, layout, H5P_DEFAULT);
  H5Pclose(layout);
  H5Pclose(links);
  H5Sclose(space);
  H5Tclose(t);
  return status(*dataset);
}

int rtempi_h5_write_chunk(int64_t dataset, uint64_t first_row, const void *data, size_t size) {
  begin();
  hsize_t offset[RTEMPI_H5_MAX_RANK] = {first_row};
  return status(H5Dwrite_chunk(dataset, H5P_DEFAULT, 0, offset, size, data));
}

int rtempi_h5_close_dataset(int64_t dataset) {
  begin();
  return status(H5Dclose(dataset));
}

int rtempi_h5_shape(int64_t file, const char *name, int *rank, uint64_t *shape) {
  begin();
  hsize_t sizes[H5S_MAX_RANK];
  hid_t dataset = H5Dopen2(file, name, H5P_DEFAULT), space = H5Dget_space(dataset);
  *rank = H5Sget_simple_extent_dims(space, sizes, NULL);
  H5Sclose(space);
  H5Dclose(dataset);
  if (*rank < 1 || *rank > RTEMPI_H5_MAX_RANK) return -1;
  for (int i = 0; i < *rank; i++) shape[i] = sizes[i];
  return 0;
}

int rtempi_h5_read(int64_t file, const char *name, int type, uint64_t first_row, uint64_t rows, void *data) {
  begin();
  hsize_t start[H5S_MAX_RANK] = {first_row}, count[H5S_MAX_RANK];
  hid_t t = new_type(type), dataset = H5Dopen2(file, name, H5P_DEFAULT), space = H5Dget_space(dataset);
  int rank = H5Sget_simple_extent_dims(space, count, NULL);
  count[0] = rows;
  hid_t memory = H5Screate_simple(rank, count, NULL);
  herr_t result = H5Sselect_hyperslab(space, H5S_SELECT_SET, start, NULL, count, NULL);
  if (result >= 0) result = H5Dread(dataset, t, memory, space, H5P_DEFAULT, data);
  H5Sclose(memory);
  H5Sclose(space);
  H5Dclose(dataset);
  H5Tclose(t);
  return status(result);
}
