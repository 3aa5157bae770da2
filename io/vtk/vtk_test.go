package vtk

import (
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/rtempi/rtempi/dg"
	"github.com/rtempi/rtempi/internal/testkit"
	"github.com/rtempi/rtempi/mesh"
)

// VTK's own reader checks the files in the tests of the command.
func TestWhatIsWrittenReadsBack(t *testing.T) {
	const name = `a <"name"> & more`
	for dim := 1; dim <= 3; dim++ {
		for degree := range dg.MaxDegree + 1 {
			m, e := testkit.RandomMesh(rand.New(rand.NewPCG(1, 1)), dim, 36/dim/dim), testkit.Must(dg.NewElement(dim, degree))
			field := dg.NewField(e, len(m.Cells), 1)
			field.Project(0, m, m.Vertices, func(p mesh.Point) float64 { return math.Sin(9 * (p[0] + 2*p[1] - p[2])) })
			piece := Piece{m, m.Vertices, len(m.Cells), e, []Field{{name, 1, field.Append}}, []Label{{"number", func(c int) int32 { return int32(c) }}}}
			path := filepath.Join(t.TempDir(), "piece.vtu")
			file := testkit.Must(os.Create(path))
			testkit.Check(t, piece.Write(file, 2))
			testkit.Check(t, file.Close())

			grid, c, points := testkit.Must(Read(path)), len(m.Cells)-2, make([]mesh.Point, 1)
			at := e.Quadrature(5).Points[:1]
			m.Positions(points, m.Vertices, c, at)
			basis := grid.Element.Basis(grid.Mesh.Coordinates(grid.Mesh.Vertices, c, points[0]))
			testkit.Near(t, "a value", floats.Dot(basis, grid.Scalars[name][c*len(basis):][:len(basis)]), field.Value(c, 0, at[0]), 1e-11)
			if grid.Labels["number"][c] != int32(c) || isMirrored(grid.Mesh, grid.Mesh.Vertices, c) {
				t.Errorf("%dD, degree %d: the cell is mislabelled or inside out", dim, degree)
			}
		}
	}
}
