// Command rtempi solves radiative transfer problems on moving meshes. Run "rtempi help" for its commands.
package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/rtempi/rtempi/comm"
	"github.com/rtempi/rtempi/internal/deck"
	"github.com/rtempi/rtempi/internal/report"
	"github.com/rtempi/rtempi/internal/run"
)

// The exit statuses.
const (
	exitFailed   = 1
	exitBadInput = 2
	exitStopped  = 75 // EX_TEMPFAIL
)

func main() { os.Exit(execute(os.Args[1:])) }

// program is what the commands share. On ranks other than 0 its output goes nowhere.
type program struct {
	comm    *comm.Comm
	stopper *run.Stopper
	stdout  io.Writer
	console *report.Console
	// running says that the command line has been understood.
	running bool
}

func execute(arguments []string) int {
	// Signals are caught before MPI starts, which may take seconds.
	p := &program{stopper: run.NewStopper(), stdout: os.Stdout}
	// A file-size limit must give an error like a full disk does, not end the process.
	signal.Ignore(syscall.SIGXFSZ)
	var stderr io.Writer = os.Stderr
	var err error
	if p.comm, err = comm.World(); err != nil {
		if comm.LaunchRank() == 0 {
			fmt.Fprintln(os.Stderr, "rtempi:", err)
		} else {
			time.Sleep(time.Second) // the launcher may kill rank 0 as soon as another rank ends
		}
		return exitBadInput
	}
	defer p.comm.Close()
	if p.comm.Rank() > 0 {
		p.stdout, stderr = io.Discard, io.Discard
	}
	p.console = report.NewConsole(stderr)
	root := p.rootCommand()
	root.SetArgs(arguments)
	root.SetOut(p.stdout)
	root.SetErr(stderr)
	command, err := root.ExecuteC()
	p.console.Clear()
	if err == nil {
		return 0
	}
	if !p.running {
		err = deck.Invalid("%s; see %s --help", strings.Join(strings.Fields(err.Error()), " "), command.CommandPath())
	}
	_, _ = fmt.Fprintln(stderr, "rtempi:", report.Plain(err.Error())) // the status tells it too
	switch {
	case errors.Is(err, run.ErrStopped):
		return exitStopped
	case errors.Is(err, deck.ErrInput):
		return exitBadInput
	}
	return exitFailed
}

func (p *program) rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "rtempi",
		Short: "Radiative transfer with discrete ordinates and DG on a moving mesh",
		Long: `rtempi solves the radiative transfer equation with discrete ordinates and high-order DG,
on a mesh that moves to the sharp features. Start it alone, or under mpirun or srun.

Exit status: 0 finished, 1 failed, 2 bad command, deck or mesh, 75 stopped with a checkpoint.`,
		Example: `  rtempi init lattice
  mpirun -n 2 rtempi run lattice.toml
  rtempi plot results/lattice`,
		Version:       strings.TrimPrefix(run.Program(), "rtempi "),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.AddCommand(p.runCommand(), p.remapCommand(), p.convergeCommand(), p.checkCommand(), p.initCommand(), p.probeCommand(),
		p.plotCommand(), p.slurmCommand(), p.benchCommand(),
		&cobra.Command{
			Use: "version", Short: "Print the version", Example: "  rtempi version", Args: cobra.NoArgs,
			RunE: p.alone(func([]string) error { return p.println(run.Program()) }),
		})
	return root
}

// together makes an action of all ranks the body of a command.
func (p *program) together(action func(arguments []string) error) func(*cobra.Command, []string) error {
	return func(_ *cobra.Command, arguments []string) error {
		p.running = true
		return action(arguments)
	}
}

// alone makes an action of rank 0 the body of a command. It has no checkpoint to write, so signals end it.
func (p *program) alone(action func(arguments []string) error) func(*cobra.Command, []string) error {
	return p.together(func(arguments []string) (err error) {
		p.stopper.Release()
		if p.comm.Rank() == 0 {
			err = action(arguments)
		}
		return p.comm.Agree(err, deck.ErrInput)
	})
}

func (p *program) println(line string) error {
	p.console.Clear()
	_, err := fmt.Fprintln(p.stdout, line)
	return err
}

// takes accepts exactly one argument, and names it if it is missing.
func takes(what string) cobra.PositionalArgs {
	return func(_ *cobra.Command, arguments []string) error {
		if len(arguments) != 1 {
			return fmt.Errorf("expected %s, but got %d arguments", what, len(arguments))
		}
		return nil
	}
}
