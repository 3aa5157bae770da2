package main

import (
	"cmp"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rtempi/rtempi/comm"
	"github.com/rtempi/rtempi/internal/deck"
	"github.com/rtempi/rtempi/internal/kernel"
	"github.com/rtempi/rtempi/internal/report"
	"github.com/rtempi/rtempi/internal/run"
	"github.com/rtempi/rtempi/internal/text"
)

// runFlags are those of the commands that solve a deck.
type runFlags struct {
	run.Options
	assignments []string
	kernel      string
	quiet       bool
}

func addSetFlag(command *cobra.Command, assignments *[]string) {
	command.Flags().StringArrayVar(assignments, "set", nil, "change a key of the deck, as `KEY=VALUE`; may be repeated")
	command.ValidArgsFunction = cobra.FixedCompletions([]string{"toml"}, cobra.ShellCompDirectiveFilterFileExt)
}

var kernelNames = []string{"auto", "avx2", "generic"}

func (f *runFlags) addTo(command *cobra.Command, defaultFolder string) {
	addSetFlag(command, &f.assignments)
	flags := command.Flags()
	flags.StringVarP(&f.Folder, "output", "o", "", "write the results to `DIR` (default: "+defaultFolder+")")
	flags.IntVar(&f.Threads, "threads", 0, "use `N` threads on each rank (default: its share of the processors)")
	flags.StringVar(&f.kernel, "kernel", "auto", "auto, avx2 or generic")
	flags.BoolVar(&f.Force, "force", false, "replace the results in DIR")
	flags.BoolVarP(&f.quiet, "quiet", "q", false, "print only notes and errors")
	_ = command.RegisterFlagCompletionFunc("kernel", cobra.FixedCompletions(kernelNames, cobra.ShellCompDirectiveNoFileComp)) // the flag exists
}

const maxThreads = 1024

func (p *program) options(f *runFlags) (run.Options, error) {
	options := f.Options
	options.Stopper, options.Observer, p.console.Quiet = p.stopper, p.console, f.quiet
	switch name := strings.ToLower(f.kernel); {
	case name == "generic":
		options.Generic = true
	case name == "avx2" && p.comm.Any(!kernel.HasVector()):
		return options, deck.Invalid("--kernel avx2: a processor of this job lacks AVX2 and FMA; use --kernel auto")
	case name == "auto":
		// All ranks must round alike.
		options.Generic = p.comm.Any(!kernel.HasVector())
	case name != "avx2":
		return options, deck.Invalid("--kernel cannot be %q; %s", f.kernel, text.Hint(name, kernelNames))
	}
	if f.Threads < 0 || f.Threads > maxThreads {
		return options, deck.Invalid("--threads is %d; give 1 to %d", f.Threads, maxThreads)
	}
	if f.Resume && f.Force {
		return options, deck.Invalid("--resume keeps the results and --force replaces them; give only one")
	}
	return options, nil
}

func defaultFolder(deckPath string) string {
	return filepath.Join("results", strings.TrimSuffix(filepath.Base(deckPath), filepath.Ext(deckPath)))
}

func (p *program) solve(f *runFlags, path string, solve func(*comm.Comm, *deck.Deck, run.Options) (*run.Summary, error)) error {
	options, err := p.options(f)
	if err != nil {
		return err
	}
	options.Folder = cmp.Or(options.Folder, defaultFolder(path))
	d, err := run.LoadDeck(p.comm, path, f.assignments)
	if err != nil {
		return err
	}
	summary, err := solve(p.comm, d, options)
	p.console.Clear()
	if summary != nil && summary.Status != run.Failed && !f.quiet {
		err = cmp.Or(err, report.WriteResults(p.stdout, summary, options.Folder))
	}
	return err
}

func (p *program) runCommand() *cobra.Command {
	var f runFlags
	command := &cobra.Command{
		Use:   "run DECK",
		Short: "Solve the problem of a deck",
		Long: `Solve the problem of a deck, and write summary.json, history.csv, ParaView files and checkpoints.
SIGUSR1, SIGTERM, Ctrl-C and --walltime write a checkpoint and exit with status 75.`,
		Example: `  rtempi run beam.toml
  mpirun -n 4 rtempi run beam.toml -o fine --set 'mesh.cells=[40,40]' --set method.limiter=none
  srun rtempi run lattice.toml --resume --walltime 3h50m`,
		Args: takes("a deck"),
		RunE: p.together(func(arguments []string) error { return p.solve(&f, arguments[0], run.Transfer) }),
	}
	f.addTo(command, "results/NAME for NAME.toml")
	command.Flags().BoolVar(&f.Resume, "resume", false, "go on from the last checkpoint in DIR, if there is one")
	command.Flags().Var((*duration)(&p.stopper.Walltime), "walltime", "stop with a checkpoint before this `TIME` is up, as 3h50m or 3:50:00")
	return command
}

func (p *program) remapCommand() *cobra.Command {
	var f runFlags
	command := &cobra.Command{
		Use:   "remap DECK",
		Short: "Remap a function to another mesh, and measure the error",
		Long: `Carry remap.function from the deck's mesh to remap.to or, without that, to the mesh adapted to
the function. Reports the error, the change of mass and the pseudo-time steps.`,
		Example: `  rtempi remap remap-ring.toml
  rtempi remap remap-ring.toml --set mesh.seed=7 --set method.degree=1 -o seed7`,
		Args: takes("a deck"),
		RunE: p.together(func(arguments []string) error {
			p.stopper.Release()
			return p.solve(&f, arguments[0], run.Remap)
		}),
	}
	f.addTo(command, "results/NAME for NAME.toml")
	return command
}

func (p *program) convergeCommand() *cobra.Command {
	var f runFlags
	var boxes, refinements []int
	command := &cobra.Command{
		Use:   "converge DECK --cells N,N,...",
		Short: "Print errors and observed orders on a series of meshes",
		Long: `Run a deck that has an exact solution, or a remap deck, on a series of meshes, and print CSV.
The errors of a transient problem are integrated over time.`,
		Example: `  rtempi converge smooth.toml --cells 10,20,40
  rtempi converge remap-ring.toml --cells 20,40,80 --set method.degree=1
  rtempi converge from-gmsh.toml --refine 0,1,2`,
		Args: takes("a deck"),
		RunE: p.together(func(arguments []string) error {
			options, err := p.options(&f)
			if err != nil {
				return err
			}
			header := report.LevelHeader + "\n"
			var printErr error
			err = run.Converge(p.comm, arguments[0], f.assignments, boxes, refinements, options, func(level run.Level) {
				printErr, header = cmp.Or(printErr, p.println(header+report.LevelRow(level))), ""
			})
			return cmp.Or(err, printErr)
		}),
	}
	f.addTo(command, "none")
	command.Flags().IntSliceVar(&boxes, "cells", nil, "boxes along x in each mesh; the other axes keep the deck's proportion")
	command.Flags().IntSliceVar(&refinements, "refine", nil, "rounds of refinement in each mesh, in place of --cells")
	command.MarkFlagsOneRequired("cells", "refine")
	command.MarkFlagsMutuallyExclusive("cells", "refine")
	return command
}
