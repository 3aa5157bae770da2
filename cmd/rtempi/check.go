package main

import (
	"cmp"

	"github.com/spf13/cobra"

	"github.com/rtempi/rtempi/comm"
	"github.com/rtempi/rtempi/internal/deck"
	"github.com/rtempi/rtempi/internal/report"
	"github.com/rtempi/rtempi/internal/run"
)

func (p *program) checkCommand() *cobra.Command {
	var assignments []string
	var ranks, threads int
	command := &cobra.Command{
		Use:   "check DECK",
		Short: "Validate a deck and its mesh, and print the size and the memory needed",
		Example: `  rtempi check lattice.toml
  rtempi check kobayashi.toml --set mesh.refine=2 --ranks 64`,
		Args: takes("a deck"),
		RunE: p.alone(func(arguments []string) error {
			if ranks < 1 || threads < 1 {
				return deck.Invalid("--ranks and --threads must be at least 1")
			}
			d, err := run.LoadDeck(comm.Self(), arguments[0], assignments)
			if err != nil {
				return err
			}
			size, err := run.Check(d, ranks, run.Options{Threads: threads, Observer: p.console})
			if size != nil {
				err = cmp.Or(err, report.WriteSize(p.stdout, size))
			}
			if err != nil {
				return err
			}
			return p.println("The deck is valid.")
		}),
	}
	addSetFlag(command, &assignments)
	command.Flags().IntVarP(&ranks, "ranks", "n", 1, "estimate for a run on `N` ranks")
	command.Flags().IntVar(&threads, "threads", 1, "estimate for `N` threads on each rank")
	return command
}
