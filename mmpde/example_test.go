package mmpde_test

import (
	"fmt"
	"log"
	"math"

	"github.com/rtempi/rtempi/mesh"
	"github.com/rtempi/rtempi/mmpde"
	"github.com/rtempi/rtempi/partition"
)

// A mesh gathers at the step of a function.
func ExampleAdapt() {
	m, err := mesh.Box(mesh.Point{0}, mesh.Point{1}, []int{100})
	if err != nil {
		log.Fatal(err)
	}
	x, err := mmpde.Adapt(m, func(p mesh.Point) float64 { return math.Tanh(100 * (p[0] - 0.5)) }, 5, mmpde.Options{})
	if err != nil {
		log.Fatal(err)
	}
	near := 0
	for _, p := range x {
		if math.Abs(p[0]-0.5) < 0.05 {
			near++
		}
	}
	fmt.Println("about half the vertices lie in a tenth of the domain:", near > 45 && near < 65)
	// Output: about half the vertices lie in a tenth of the domain: true
}

// A metric that asks for cells of size 1/(1 + 2x) puts the middle vertex where ∫(1 + 2x) is half done.
func ExampleMover_Move() {
	m, err := mesh.Box(mesh.Point{0}, mesh.Point{1}, []int{100})
	if err != nil {
		log.Fatal(err)
	}
	part, err := partition.Whole(m)
	if err != nil {
		log.Fatal(err)
	}
	mover, err := mmpde.New(part, mmpde.Options{})
	if err != nil {
		log.Fatal(err)
	}
	x, metric := m.Vertices, make([]mmpde.Tensor, len(m.Vertices))
	for range 10 {
		for v, p := range x {
			metric[v][0][0] = (1 + 2*p[0]) * (1 + 2*p[0])
		}
		if x, _, err = mover.Move(x, metric, mover.SettlingTime()); err != nil {
			log.Fatal(err)
		}
	}
	fmt.Printf("%.3f\n", x[50][0])
	// Output: 0.618
}
