package comm

import (
	"errors"
	"fmt"
	"os"
	"strconv"
)

const libraryVariable = "RTEMPI_MPI_LIBRARY"

var (
	openMPILibraries = []string{"libmpi.so.40"}
	mpichLibraries   = []string{"libmpich.so.12", "libmpi.so.12"}
)

// launcher is what the environment says about the program that started this process.
type launcher struct {
	name       string
	rank, size int // size is 0 if the launcher does not tell it
	libraries  []string
}

func detectLauncher(getenv func(string) string) launcher {
	number := func(name string) int {
		n, _ := strconv.Atoi(getenv(name))
		return n
	}
	// SLURM_NTASKS will not do: a batch shell has it without being a job step.
	stepSize := number("SLURM_STEP_NUM_TASKS")
	switch {
	case getenv("OMPI_COMM_WORLD_SIZE") != "":
		return launcher{"Open MPI's mpirun", number("OMPI_COMM_WORLD_RANK"), number("OMPI_COMM_WORLD_SIZE"), openMPILibraries}
	case getenv("PMI_SIZE") != "":
		return launcher{"a PMI launcher (MPICH's mpirun or srun --mpi=pmi2)", number("PMI_RANK"), number("PMI_SIZE"), mpichLibraries}
	case getenv("PMIX_RANK") != "":
		return launcher{"a PMIx launcher (srun --mpi=pmix)", number("PMIX_RANK"), stepSize, openMPILibraries}
	case stepSize > 1:
		return launcher{"srun", number("SLURM_PROCID"), stepSize, nil}
	}
	return launcher{size: 1}
}

// LaunchRank returns the rank that the launcher gave this process, or 0. When World fails, it lets a
// program report the error once.
func LaunchRank() int { return detectLauncher(os.Getenv).rank }

// World returns the communicator of all processes that mpirun or srun started, or Self without a
// launcher. RTEMPI_MPI_LIBRARY names the MPI library; by default it follows from the launcher.
// Under MPI the calling goroutine stays locked to its thread. Call World once in a process.
func World() (*Comm, error) {
	launcher := detectLauncher(os.Getenv)
	if launcher.size == 1 {
		return Self(), nil
	}
	libraries := launcher.libraries
	if name := os.Getenv(libraryVariable); name != "" {
		libraries = []string{name}
	}
	if len(libraries) == 0 {
		return nil, errors.New("srun started several tasks without connecting them; " +
			"use srun --mpi=pmix for Open MPI or srun --mpi=pmi2 for MPICH")
	}
	c, library, err := openMPI(libraries)
	if err != nil {
		return nil, fmt.Errorf("started by %s, but %w", launcher.name, err)
	}
	if launcher.size > 0 && c.size != launcher.size {
		c.Close()
		return nil, fmt.Errorf("%s started %d ranks, but %s sees %d: the launcher and the library do not match; "+
			"use the launcher of that library, or set %s to the library of this launcher",
			launcher.name, launcher.size, library, c.size, libraryVariable)
	}
	return c, nil
}
