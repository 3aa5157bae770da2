package sweep

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/rtempi/rtempi/internal/kernel"
)

// Problem is a transfer problem, apart from its mesh. Slices by group have Groups entries; where
// they are nil, the quantity is 0.
type Problem struct {
	Ordinates Ordinates
	Groups    int
	// Speeds holds c for each group. Without them the problem is steady.
	Speeds []float64
	// Materials is indexed by the Regions of the mesh.
	Materials []Material
	// Boundaries is indexed by the Tags of the mesh. Without any, all boundaries are vacuum.
	Boundaries []Boundary
}

// Material describes a region.
type Material struct {
	// Total holds σt by group.
	Total []CrossSection
	// Scattering holds σs[from][to].
	Scattering [][]CrossSection
	// Legendre holds the coefficients β_l of the phase function Σ β_l P_l(cos θ), with β_0 = 1.
	// Without them scattering is isotropic.
	Legendre []float64
	// Source holds q by group.
	Source []Function
}

// Boundary describes what enters through the faces that have one tag. The zero value is vacuum.
type Boundary struct {
	// Name stands for the boundary in error messages.
	Name string
	// Inflow holds the prescribed intensity by group.
	Inflow []Function
	// Mirror reflects all outflow specularly. The mirror image of each direction must be in the set.
	Mirror bool
	// Reflectance is the share of the outflow that returns evenly in all directions.
	Reflectance float64
}

// Limiter keeps the intensity nonnegative at the positivity points of each cell.
type Limiter int

// The limiters.
const (
	// Balanced blends the solution with the flat one that has the same balance, and so conserves photons.
	Balanced Limiter = kernel.Balanced
	// Scaling scales the solution about its mean. That changes the outflow, and so the balance.
	Scaling Limiter = kernel.Scaling
	// Unlimited lets the intensity go negative.
	Unlimited Limiter = kernel.Unlimited
)

// Options chooses how a problem is solved.
type Options struct {
	Degree  int
	Limiter Limiter
	// Tolerance is the estimated error, relative to the solution, at which iteration stops; 0 means 1e-10.
	Tolerance float64
	// MaxIterations is the number of sweeps after which a solve fails; 0 means 1000.
	MaxIterations int
	// PlainIteration turns acceleration off.
	PlainIteration bool
	// KeepIntensity makes a steady solver store every direction. A transient one always does.
	KeepIntensity bool
	// Threads is the number of goroutines; 0 means 1.
	Threads int
	// Generic selects the pure Go kernels.
	Generic bool
}

var (
	// ErrProblem marks errors in the data of a problem, such as a negative cross section.
	ErrProblem = errors.New("invalid problem")
	// ErrNotConverged marks a solve that reached MaxIterations.
	ErrNotConverged = errors.New("not converged")
)

type problemError struct{ error }

func (problemError) Is(target error) bool { return target == ErrProblem }

func invalid(format string, arguments ...any) error {
	return problemError{fmt.Errorf(format, arguments...)}
}

func (p *Problem) steady() bool { return len(p.Speeds) == 0 }

func (p *Problem) validate() error {
	directions, weights := p.Ordinates.Directions, p.Ordinates.Weights
	switch {
	case len(directions) == 0 || len(weights) != len(directions):
		return invalid("the ordinates have %d directions and %d weights", len(directions), len(weights))
	case !(slices.Min(weights) > 0) || math.Abs(floats.SumCompensated(weights)-1) > 1e-12:
		return invalid("the weights of the ordinates must be positive and add up to 1")
	case p.Groups < 1:
		return invalid("a problem needs at least one group")
	case !p.fits(len(p.Speeds)) || !p.steady() && !(slices.Min(p.Speeds) > 0):
		return invalid("a transient problem needs a positive speed for each of its %d groups", p.Groups)
	}
	for i, m := range p.Materials {
		ragged := slices.ContainsFunc(m.Scattering, func(row []CrossSection) bool { return len(row) != p.Groups })
		if ragged || !p.fits(len(m.Total)) || !p.fits(len(m.Scattering)) || !p.fits(len(m.Source)) {
			return invalid("material %d does not have data for %d groups", i, p.Groups)
		}
		if len(m.Legendre) > 0 && m.Legendre[0] != 1 {
			return invalid("the first Legendre coefficient of material %d must be 1", i)
		}
	}
	for _, b := range p.Boundaries {
		if !p.fits(len(b.Inflow)) {
			return invalid("%s does not have inflow for %d groups", b.Name, p.Groups)
		}
		if !(b.Reflectance >= 0 && b.Reflectance <= 1) || b.Mirror && b.Reflectance > 0 {
			return invalid("%s needs a reflectance from 0 to 1, and none if it is a mirror", b.Name)
		}
	}
	return nil
}

// fits reports whether a slice by group may have this length.
func (p *Problem) fits(length int) bool { return length == 0 || length == p.Groups }

// varyingTotal reports whether some σt is a function of position.
func (p *Problem) varyingTotal() bool {
	return slices.ContainsFunc(p.Materials, func(m Material) bool {
		return slices.ContainsFunc(m.Total, func(sigma CrossSection) bool { return sigma.At != nil })
	})
}
