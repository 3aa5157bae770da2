package sweep

import (
	"slices"
	"unsafe"

	"github.com/rtempi/rtempi/dg"
	"github.com/rtempi/rtempi/internal/kernel"
	"github.com/rtempi/rtempi/internal/lanes"
)

// Footprint estimates the memory of a Solver, in bytes for each cell of a rank.
type Footprint struct {
	// Intensity is one copy of all channels, or 0 if the solver does not keep them. Total includes it.
	Intensity, Total float64
}

// Estimate returns the footprint of a problem on a mesh of some dimension, shared by some ranks. It
// takes a cross section that varies for the worst case.
func Estimate(dim, ranks int, problem Problem, options Options) (Footprint, error) {
	e, err := dg.NewElement(dim, options.Degree)
	if err != nil {
		return Footprint{}, problemError{err}
	}
	if err := problem.validate(); err != nil {
		return Footprint{}, err
	}
	const number, vec = 8, 8 * lanes.Width
	l, n, groups := newLayout(dim, &problem), float64(e.Size()), float64(problem.Groups)
	blocks, moments := float64(len(l.blocks)), number*n*groups*float64(len(harmonics(dim, problem.legendreDegree(), problem.Ordinates)))

	var f Footprint
	inFlight := min(float64(windowOf(dim, ranks, max(options.Threads, 1))), blocks)
	if options.KeepIntensity || !problem.steady() {
		f.Intensity, inFlight = vec*n*blocks, 0
	}
	f.Total = f.Intensity + vec*n*inFlight + float64(unsafe.Sizeof(kernel.Cell{})) + number*(n+2) + 5*float64(len(l.axes)) + 2*moments

	collision, terms, ratio, rest, varying := 1.0, 0, 0.0, false, 0
	for _, m := range problem.Materials {
		for _, source := range m.Source {
			terms, rest = max(terms, source.Terms), rest || source.Rest != nil
		}
		count := 0
		for _, sigma := range slices.Concat(m.Total, slices.Concat(m.Scattering...)) {
			count += int(bit(sigma.At != nil))
		}
		varying, ratio = max(varying, count), max(ratio, m.ratioBound(&problem))
	}
	if problem.varyingTotal() {
		collision = n * n
	}
	f.Total += vec*collision*float64(len(l.patterns)) + number*n*(n*float64(varying)+groups*float64(terms))
	if rest || !problem.steady() {
		f.Total += vec * n * blocks
	}
	if ratio > 0 {
		f.Total += moments
	}
	// With a time step the ratio is not known here. It is mostly small.
	if !options.PlainIteration && (problem.reflects() || problem.steady() && ratio > acceleratedRatio) {
		f.Total += (2*andersonDepth + 3) * moments
	}
	if !options.PlainIteration && problem.steady() && ratio >= diffusiveRatio {
		f.Total += number * n * (n*float64(dim+3)*(groups+min(groups-1, 1)) + 5)
	}
	return f, nil
}

// ratioBound returns the largest σs/σt of a material, or 1 if it scatters and that varies.
func (m *Material) ratioBound(p *Problem) (ratio float64) {
	for g, row := range m.Scattering {
		scattered := 0.0
		for _, sigma := range row {
			if scattered += sigma.Value; sigma.At != nil || scattered > 0 && (len(m.Total) < p.Groups || m.Total[g].At != nil) {
				return 1
			}
		}
		if scattered > 0 {
			ratio = max(ratio, scattered/m.Total[g].Value)
		}
	}
	return ratio
}
