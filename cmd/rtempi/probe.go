package main

import (
	"github.com/spf13/cobra"

	"github.com/rtempi/rtempi/internal/deck"
	"github.com/rtempi/rtempi/internal/report"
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
		Args:              takes("a folder of results"),
		ValidArgsFunction: cobra.FixedCompletions(nil, cobra.ShellCompDirectiveFilterDirs),
	}
	command.RunE = p.alone(func(arguments []string) error {
		// 0 stands for "not given" below, and must not pass for the first.
		for name, value := range map[string]*int{"direction": &probe.Direction, "group": &probe.Group} {
			if command.Flags().Changed(name) && *value < 1 {
				return deck.Invalid("--%s is %d, but %ss count from 1", name, *value, name)
			}
		}
		return probe.Write(p.stdout, arguments[0], p.console.Note)
	})
	flags := command.Flags()
	flags.StringArrayVar(&probe.At, "at", nil, "a `POINT`; may be repeated")
	flags.StringVar(&probe.File, "points", "", "a `CSV` file with a point in each row")
	flags.StringVar(&probe.Line, "line", "", "the line between two points, `A:B`")
	flags.IntVar(&probe.Samples, "samples", 101, "take `N` points along --line")
	flags.IntVar(&probe.Direction, "direction", 0, "the intensity of direction `M`")
	flags.IntVar(&probe.Group, "group", 0, "group `G` alone")
	command.MarkFlagsOneRequired("at", "points", "line")
	command.MarkFlagsMutuallyExclusive("at", "points", "line")
	return command
}
