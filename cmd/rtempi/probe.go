package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/rtempi/rtempi/internal/report"
	"github.com/rtempi/rtempi/internal/run"
)

func (p *program) probeCommand() *cobra.Command {
	var probe report.Probe
	command := &cobra.Command{
		Use:   "probe DIR --at X[,Y[,Z]] | --points CSV | --line A:B",
		Short: "Print the final solution at points, as CSV",
		Long: `Evaluate the final DG solution: the mean intensity, or the intensity of one direction. With
several groups the value is their sum, unless --group picks one. Directions and groups count from 1.`,
		Example: `  rtempi probe results/beam --at 0.3,0.6 --at 0.3,0.4
  rtempi probe results/beam --line 0,0.495:1,0.495 --samples 201
  rtempi probe results/layers --points points.csv --direction 4`,
		Args: takes("a folder of results"),
		RunE: p.alone(func(arguments []string) error { return probe.Write(p.stdout, arguments[0], p.console.Note) }),
	}
	flags := command.Flags()
	flags.StringArrayVar(&probe.At, "at", nil, "a `POINT`; may be repeated")
	flags.StringVar(&probe.File, "points", "", "a `CSV` file with a point in each row")
	flags.StringVar(&probe.Line, "line", "", "the line between two points, `A:B`")
	flags.IntVar(&probe.Samples, "samples", 101, "take `N` points along --line")
	addQuantityFlags(command, &probe.Quantity)
	command.MarkFlagsOneRequired("at", "points", "line")
	command.MarkFlagsMutuallyExclusive("at", "points", "line")
	return command
}

// addQuantityFlags adds what the commands that read a folder of results share.
func addQuantityFlags(command *cobra.Command, q *run.Quantity) {
	command.Flags().IntVar(&q.Direction, "direction", 0, "the intensity of direction `M`, in place of the mean")
	command.Flags().IntVar(&q.Group, "group", 0, "group `G` alone, in place of the sum")
	command.ValidArgsFunction = cobra.FixedCompletions(nil, cobra.ShellCompDirectiveFilterDirs)
	command.PreRunE = func(*cobra.Command, []string) error {
		// 0 stands for "not given", and must not pass for the first.
		for name, value := range map[string]int{"direction": q.Direction, "group": q.Group} {
			if command.Flags().Changed(name) && value < 1 {
				return fmt.Errorf("--%s is %d, but %ss count from 1", name, value, name)
			}
		}
		return nil
	}
}
