//go:build !amd64 || generate

package kernel

// Other processors use the pure Go kernels, and never reach the functions below. The generator reads
// the package in this form too, so that it does not depend on its own output.
const hasVector = false

func vectorKernelsOf(_, _ int) *vectorKernels { return nil }

var (
	spreadVector     func(dst, base []vec, row []float64, factors *vec)
	collectVector    func(row []float64, src []vec, weights *vec)
	weighVector      func(dst, src []vec, row []float64, factors *vec)
	transformVector  func(dst, src []vec, matrix []float64, columns int)
	magnitudesVector func(sums, src []vec, weights []float64, largest *vec)
)
