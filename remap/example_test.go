package remap_test

import (
	"fmt"
	"log"
	"math"

	"github.com/rtempi/rtempi/dg"
	"github.com/rtempi/rtempi/mesh"
	"github.com/rtempi/rtempi/remap"
)

// A density and two tracers, of different degrees, move to a mesh that crowds towards x = 0.
func ExampleFields() {
	m, err := mesh.Box(mesh.Point{0, 0}, mesh.Point{1, 1}, []int{16, 16})
	if err != nil {
		log.Fatal(err)
	}
	crowded := make([]mesh.Point, len(m.Vertices))
	for v, p := range m.Vertices {
		crowded[v] = mesh.Point{p[0] * (1 + p[0]) / 2, p[1]}
	}

	quadratics, _ := dg.NewElement(2, 2)
	linears, _ := dg.NewElement(2, 1)
	density, tracers := dg.NewField(quadratics, len(m.Cells), 1), dg.NewField(linears, len(m.Cells), 2)
	density.Project(0, m, m.Vertices, func(p mesh.Point) float64 { return math.Exp(-4 * p[0]) })
	tracers.Project(1, m, m.Vertices, func(p mesh.Point) float64 { return math.Floor(2 * p[0]) })

	report, err := remap.Fields(m, m.Vertices, crowded, remap.Options{Nonnegative: true}, density, tracers)
	if err != nil {
		log.Fatal(err)
	}
	cell, at, _ := mesh.NewLocator(m, crowded).Locate(mesh.Point{0.25, 0.4})
	fmt.Printf("density at x = 0.25: %.3f\n", density.Value(cell, 0, at))
	fmt.Println("mass kept:", report.MassError < 1e-13)
	// Output:
	// density at x = 0.25: 0.368
	// mass kept: true
}
