package main

import (
	"cmp"
	"io"
	"os"
	"path/filepath"
	"time"

	"github.com/spf13/cobra"

	"github.com/rtempi/rtempi/comm"
	"github.com/rtempi/rtempi/internal/deck"
	"github.com/rtempi/rtempi/internal/run"
	"github.com/rtempi/rtempi/jobs/slurm"
)

func (p *program) slurmCommand() *cobra.Command {
	allocation := slurm.Allocation{Time: 4 * time.Hour}
	var work slurm.Work
	var margin time.Duration
	var study string
	command := &cobra.Command{
		Use:   "slurm DECK --nodes N",
		Short: "Print a Slurm job script",
		Long: `Print a script for sbatch. The run checkpoints before the time limit and requeues itself until it is
done. With --study the script runs a scaling study instead.`,
		Example: `  rtempi slurm lattice.toml --nodes 4 --ranks-per-node 16 --threads 4 --time 12h > job.sh
  rtempi slurm lattice.toml --nodes 1 --mpi pmi2 --module mpich --module hdf5 --sbatch=--mem=0 | sbatch
  rtempi slurm lattice.toml --nodes 8 --ranks-per-node 32 --study strong > study.sh`,
		Args: takes("a deck"),
		RunE: p.alone(func(arguments []string) error {
			ranks := max(allocation.Nodes*allocation.RanksPerNode, 1)
			if study != "" {
				ranks = 1 // a study starts there
			}
			if err := completeWork(&work, arguments[0], study, ranks); err != nil {
				return err
			}
			allocation.Name = cmp.Or(allocation.Name, filepath.Base(defaultFolder(arguments[0])))
			var script string
			var err error
			if study == "" {
				script, err = slurm.RunScript(allocation, work, margin)
			} else {
				script, err = slurm.StudyScript(allocation, work, study)
			}
			if err != nil {
				return deck.Invalid("%w", err)
			}
			_, err = io.WriteString(p.stdout, script)
			return err
		}),
	}
	addSetFlag(command, &work.Assignments)
	flags := command.Flags()
	flags.StringVarP(&work.Folder, "output", "o", "", "write the results to `DIR` (default: results/NAME for NAME.toml)")
	flags.IntVarP(&allocation.Nodes, "nodes", "N", 1, "ask for `N` nodes")
	flags.IntVar(&allocation.RanksPerNode, "ranks-per-node", 1, "start `N` ranks on each node")
	flags.IntVar(&allocation.Threads, "threads", 1, "give each rank `N` threads and processors")
	flags.Var((*duration)(&allocation.Time), "time", "the `TIME` limit of each sitting, as 12h or 12:00:00")
	flags.Var((*duration)(&margin), "margin", "checkpoint this `TIME` before the limit (default: a tenth of it, at most 10m)")
	flags.StringVar(&allocation.Name, "name", "", "the `NAME` of the job and its log (default: the deck's)")
	flags.StringVar(&allocation.Partition, "partition", "", "the `PARTITION`")
	flags.StringVar(&allocation.Account, "account", "", "the `ACCOUNT`")
	flags.StringVar(&allocation.MPI, "mpi", "pmix", "srun's `PLUGIN`: pmix for Open MPI, pmi2 for MPICH, or \"\" for the site's default")
	flags.StringArrayVar(&allocation.Modules, "module", nil, "load a `MODULE` first; may be repeated")
	flags.StringArrayVar(&allocation.Options, "sbatch", nil, "add an `OPTION` for sbatch, as --sbatch=--mem=0; may be repeated")
	flags.StringVar(&study, "study", "", "run a strong or weak scaling `STUDY`")
	return command
}

// completeWork checks the deck, so that no job waits in a queue to fail on it, and makes the paths absolute.
func completeWork(work *slurm.Work, path, study string, ranks int) error {
	d, err := run.LoadDeck(comm.Self(), path, work.Assignments)
	if err != nil {
		return err
	}
	// The nodes may have more memory than this machine.
	if size, err := run.Check(d, ranks, run.Options{}); err != nil && (size == nil || !size.TooLarge) {
		return err
	}
	if work.Folder == "" && study != "" {
		work.Folder = defaultStudyFolder(study)
	}
	var errs [3]error
	work.Program, errs[0] = os.Executable()
	work.Deck, errs[1] = filepath.Abs(path)
	work.Folder, errs[2] = filepath.Abs(cmp.Or(work.Folder, defaultFolder(path)))
	return cmp.Or(errs[:]...)
}
