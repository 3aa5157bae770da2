package bench

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/rtempi/rtempi/internal/run"
)

func (s *Scaling) underSlurm() bool { return filepath.Base(s.Launcher[0]) == "srun" }

// fitsHere reports whether a case runs on the processors of this process.
func (s *Scaling) fitsHere(c *scalingCase) bool {
	return !s.underSlurm() && c.cores() <= runtime.NumCPU()
}

// prefix returns the command that starts the ranks of a case.
func (s *Scaling) prefix(c *scalingCase) []string {
	prefix := append(slices.Clone(s.Launcher), "-n", strconv.Itoa(c.Ranks))
	switch {
	case s.underSlurm() && s.RanksPerNode > 0:
		prefix = append(prefix, "-N", strconv.Itoa((c.Ranks+s.RanksPerNode-1)/s.RanksPerNode))
		fallthrough
	case s.underSlurm():
		return append(prefix, "--cpus-per-task", strconv.Itoa(c.Threads))
	case c.Ranks == 1:
		return nil
	}
	return prefix
}

// launch runs a case in a new folder inside scratch.
func (s *Scaling) launch(c *scalingCase, scratch string) (*run.Summary, error) {
	folder, err := os.MkdirTemp(scratch, "")
	if err != nil {
		return nil, err
	}
	words := append(s.prefix(c), s.Program, "run", "--output", folder, "--quiet", "--threads", strconv.Itoa(c.Threads))
	for _, assignment := range c.assignments {
		words = append(words, "--set", assignment)
	}
	command := exec.Command(words[0], append(words[1:], "--", s.Deck)...)
	if c.Threads > 1 {
		// Open MPI would bind all threads of a rank to one core. A setting of the user's comes later, and wins.
		command.Env = append([]string{"OMPI_MCA_hwloc_base_binding_policy=none"}, os.Environ()...)
	}
	if output, err := command.CombinedOutput(); err != nil {
		return nil, fmt.Errorf("%s failed (%w): %.2000s", strings.Join(command.Args, " "), err, strings.Join(strings.Fields(string(output)), " "))
	}
	summary, err := run.ReadSummary(folder)
	if err == nil && summary.Ranks != c.Ranks {
		err = fmt.Errorf("%s started %d ranks, not %d", s.Launcher[0], summary.Ranks, c.Ranks)
	}
	return summary, errors.Join(err, os.RemoveAll(folder))
}

// launchIndependent runs copies of a case at once, and returns their pace together.
func (s *Scaling) launchIndependent(c *scalingCase, copies int, scratch string) (together float64, err error) {
	var runs sync.WaitGroup
	var lock sync.Mutex
	for range copies {
		runs.Go(func() {
			u, failure := s.launch(c, scratch)
			lock.Lock()
			defer lock.Unlock()
			if err = errors.Join(err, failure); failure == nil {
				together += pace(u)
			}
		})
	}
	runs.Wait()
	return together, err
}

func (s *Scaling) launcherVersion() string {
	output, _ := exec.Command(s.Launcher[0], "--version").Output() // the version is only for the record
	lines := append(strings.SplitN(string(output), "\n", 3), "")
	return strings.Join(s.Launcher, " ") + ": " + strings.Join(strings.Fields(lines[0]+" "+lines[1]), " ")
}
