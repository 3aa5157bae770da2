package sweep

import "github.com/rtempi/rtempi/mesh"

// Function is a function of position, direction and time, split so that most of it is evaluated once
// for all directions:
//
//	f(x, Ω, t) = Σ_k a_k(Ω, t) g_k(x, t) + rest(x, Ω, t).
//
// The zero value is 0. Several goroutines call the functions at once.
type Function struct {
	// Name stands for the function in error messages.
	Name string
	// Terms is the number of products.
	Terms int
	// Factors sets a[k] to a_k.
	Factors func(a []float64, direction mesh.Point, t float64)
	// Shapes sets g[k*len(points)+i] to g_k at point i.
	Shapes func(g []float64, points []mesh.Point, t float64)
	// SteadyShapes says that no g_k depends on t, so that they are kept while the mesh stands still.
	SteadyShapes bool
	// Rest, if not nil, sets values[m*len(points)+i] for direction m and point i.
	Rest func(values []float64, points, directions []mesh.Point, t float64)
}

// Uniform returns the Function that has the same value everywhere.
func Uniform(value float64) Function {
	return Function{
		Terms:   1,
		Factors: func(a []float64, _ mesh.Point, _ float64) { a[0] = value },
		Shapes: func(g []float64, points []mesh.Point, _ float64) {
			for i := range points {
				g[i] = 1
			}
		},
		SteadyShapes: true,
	}
}

// Pointwise returns f as a Function. It is evaluated at every point, direction and step.
func Pointwise(f func(x, direction mesh.Point, t float64) float64) Function {
	return Function{Rest: func(values []float64, points, directions []mesh.Point, t float64) {
		for m, direction := range directions {
			for i, x := range points {
				values[m*len(points)+i] = f(x, direction, t)
			}
		}
	}}
}

// CrossSection is a nonnegative function of position. The zero value is 0.
type CrossSection struct {
	// Name stands for the cross section in error messages.
	Name string
	// Value applies if At is nil.
	Value float64
	// At sets the values at the points. Several goroutines call it at once.
	At func(values []float64, points []mesh.Point)
}
