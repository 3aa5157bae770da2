package main

import (
	"strings"

	"github.com/spf13/cobra"

	"github.com/rtempi/rtempi/internal/report"
)

func (p *program) plotCommand() *cobra.Command {
	var plot report.Plot
	command := &cobra.Command{
		Use:   "plot DIR",
		Short: "Draw the results, and write report.html",
		Long: `Draw the field with its mesh, cuts, the balance over time, an animation and, in 1D, the paths of the
vertices. The pictures go to DIR/plots, and into one self-contained page, DIR/report.html.`,
		Example: `  rtempi plot results/lattice --log
  rtempi plot results/beam --line 0,0.495:1,0.495
  rtempi plot results/kobayashi --log --slice z=5`,
		Args: takes("a folder of results"),
		RunE: p.alone(func(arguments []string) error {
			paths, err := plot.Write(arguments[0], p.console.Note)
			if err != nil {
				return err
			}
			return p.println(strings.Join(paths, "\n"))
		}),
	}
	addQuantityFlags(command, &plot.Quantity)
	flags := command.Flags()
	flags.BoolVar(&plot.Log, "log", false, "use a logarithmic scale, over up to 8 decades")
	flags.BoolVar(&plot.NoMesh, "no-mesh", false, "leave the mesh off the field")
	flags.StringVar(&plot.Slice, "slice", "", "in 3D, the `PLANE` to show, as z=0.5 (default: through the brightest cell)")
	flags.StringArrayVar(&plot.Lines, "line", nil, "cut along the line `A:B`; may be repeated (default: through the brightest cell)")
	return command
}
