package main

import (
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rtempi/rtempi/bench"
	"github.com/rtempi/rtempi/internal/deck"
)

func defaultStudyFolder(study string) string { return filepath.Join("results", "bench-"+study) }

func (p *program) benchCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "bench kernel|strong|weak",
		Short: "Measure speed and scaling",
		Long:  "Run a study, print its medians, and write them as JSON, CSV and a chart. Start it without mpirun.",
		Example: `  rtempi bench kernel
  rtempi bench strong lattice.toml --ranks 1,2,4
  rtempi bench weak lattice.toml --ranks 1,4 --threads 1,2`,
		Args: cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error { return command.Help() },
	}
	command.AddCommand(p.kernelCommand(), p.scalingCommand("strong"), p.scalingCommand("weak"))
	return command
}

// study makes the body of a command that runs one, and adds the flags that all share.
func (p *program) study(command *cobra.Command, options *bench.Options, rounds int, run func(arguments []string) error) {
	command.Flags().StringVarP(&options.Folder, "output", "o", defaultStudyFolder(command.Name()), "write the files to `DIR`")
	command.Flags().IntVar(&options.Rounds, "repeat", rounds, "run each case `N` times, in turn with the others")
	command.RunE = p.alone(func(arguments []string) error {
		if p.comm.Size() > 1 {
			return deck.Invalid("a study starts its own ranks; run it without mpirun or srun")
		}
		options.Out, options.Progress = p.stdout, p.console.Say
		if err := run(arguments); err != nil {
			return err
		}
		return p.println("The files are in " + options.Folder)
	})
}

func (p *program) kernelCommand() *cobra.Command {
	var options bench.Options
	var cells int
	command := &cobra.Command{
		Use: "kernel", Short: "Time the sweep and the remap on one thread", Args: cobra.NoArgs,
		Example: "  rtempi bench kernel --cells 100000 --repeat 3",
	}
	command.Flags().IntVar(&cells, "cells", 3000, "use meshes of about `N` cells")
	p.study(command, &options, 5, func([]string) error { return bench.Kernel(options, cells) })
	return command
}

func (p *program) scalingCommand(kind string) *cobra.Command {
	s := bench.Scaling{Weak: kind == "weak"}
	var launcher string
	command := &cobra.Command{
		Use:   kind + " DECK",
		Short: map[bool]string{false: "Time one problem on more and more cores", true: "Time a problem that grows with the cores"}[s.Weak],
		Example: `  rtempi bench ` + kind + ` lattice.toml --ranks 1,2,4 --threads 1,2 --set time.end=1
  rtempi bench ` + kind + ` lattice.toml --ranks 1 --model 64,256,1024
  rtempi slurm lattice.toml --nodes 4 --ranks-per-node 32 --study ` + kind + ` | sbatch`,
		Args: takes("a deck"),
	}
	addSetFlag(command, &s.Assignments)
	flags := command.Flags()
	flags.IntSliceVar(&s.Ranks, "ranks", []int{1, 2}, "the counts of ranks")
	flags.IntSliceVar(&s.Threads, "threads", []int{1}, "the counts of threads on each rank")
	flags.StringVar(&launcher, "launcher", "mpirun", "start the ranks with this `COMMAND`: mpirun or srun, with options")
	flags.IntVar(&s.RanksPerNode, "ranks-per-node", 0, "with srun, fill the nodes with `N` ranks each")
	flags.IntSliceVar(&s.Model.Parts, "model", nil, "also predict a sweep's efficiency on these counts of ranks, from their real schedules")
	flags.Float64Var(&s.Model.Latency, "latency", 2e-6, "the `SECONDS` that the model assumes for a message")
	flags.Float64Var(&s.Model.Bandwidth, "bandwidth", 1e10, "the `BYTES` per second that the model assumes")
	p.study(command, &s.Options, 3, func(arguments []string) (err error) {
		s.Deck, s.Launcher = arguments[0], strings.Fields(launcher)
		if s.Program, err = os.Executable(); err != nil {
			return err
		}
		return s.Run()
	})
	return command
}
