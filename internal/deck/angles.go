package deck

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/rtempi/rtempi/mesh"
	"github.com/rtempi/rtempi/sweep"
)

// MaxDirections is the largest number of directions.
const MaxDirections = 1 << 15

type angles struct {
	table                   table
	rule                    string
	polar, azimuthal, order int
	directions              [][]float64
	weights                 []float64
}

func (d *Deck) readAngles() {
	t := d.section("angles")
	a := angles{table: t, rule: t.get("rule").choice("gauss-legendre", "legendre-chebyshev", "double-gauss", "gauss-lobatto", "level-symmetric")}
	forbid := func(reason string, keys ...string) {
		for _, key := range keys {
			t.get(key).forbid(reason)
		}
	}
	switch {
	case t.get("directions").given():
		forbid("cannot go with angles.directions", "rule", "order", "polar", "azimuthal")
		a.readList()
	case a.rule != "gauss-legendre" && a.rule != "legendre-chebyshev":
		forbid("cannot go with this rule, which takes angles.order", "azimuthal", "weights")
		if order := t.get("order"); order.given() {
			a.order = order.integer(8, 2, 1024)
		} else {
			a.order = t.get("polar").integer(8, 2, 1024)
		}
		if a.order%2 == 1 {
			t.get("order").fail("is %d; it must be even", a.order)
		}
	default:
		forbid("needs angles.directions", "weights")
		forbid("needs another angles.rule, since the default one takes angles.polar", "order")
		a.polar, a.azimuthal = t.get("polar").integer(8, 1, 1024), t.get("azimuthal").integer(8, 2, 1024)
	}
	d.angles = a
}

func (a *angles) readList() {
	list, weights := a.table.get("directions"), a.table.get("weights")
	for _, direction := range list.list() {
		a.directions = append(a.directions, direction.reals())
	}
	if len(a.directions) > MaxDirections {
		list.fail("has %d directions; the limit is %d", len(a.directions), MaxDirections)
	}
	for _, weight := range weights.list() {
		a.weights = append(a.weights, weight.positive(1))
	}
	for !weights.given() && len(a.weights) < len(a.directions) {
		a.weights = append(a.weights, 1)
	}
	if len(a.weights) != len(a.directions) {
		weights.fail("has %d entries for %d directions; give one for each", len(a.weights), len(a.directions))
	}
	floats.Scale(1/floats.SumCompensated(a.weights), a.weights)
}

// ordinates returns the directions for a mesh. With evenInZ, a 2D rule keeps only its upper half.
// degree is that of the harmonics which the rule can tell apart.
func (a *angles) ordinates(dim int, evenInZ bool) (o sweep.Ordinates, degree int, err error) {
	rule := a.table.get("rule")
	switch {
	case a.directions != nil:
		o, err = a.listed(dim)
		if degree = len(a.directions) - 1; dim > 1 {
			degree = int(math.Sqrt(float64(len(a.directions))/2)) - 1
		}
		return o, max(degree, 1), err
	case (a.rule == "double-gauss" || a.rule == "gauss-lobatto") && dim > 1:
		return o, 0, rule.errorf("is for 1D, but the mesh is %dD; use level-symmetric, or remove it", dim)
	case a.rule == "double-gauss":
		return sweep.DoubleGauss(a.order), a.order - 1, nil
	case a.rule == "gauss-lobatto":
		return sweep.GaussLobatto(a.order), a.order - 2, nil
	case a.rule == "level-symmetric" && dim == 1:
		return o, 0, rule.errorf("is for 2D and 3D, but the mesh is 1D; use double-gauss, or remove it")
	case a.rule == "level-symmetric":
		if o, err = sweep.LevelSymmetric(a.order); err != nil {
			return o, 0, a.table.get("order").errorf("%w", err)
		}
		degree = a.order - 1
	case dim == 1:
		return sweep.GaussLegendre(a.polar), a.polar - 1, nil
	case a.polar*a.azimuthal > MaxDirections:
		return o, 0, a.table.get("polar").errorf("gives %d directions; the limit is %d", a.polar*a.azimuthal, MaxDirections)
	default:
		o, degree = sweep.LegendreChebyshev(a.polar, a.azimuthal), min(a.polar, a.azimuthal)-1
	}
	if dim == 2 && evenInZ {
		o = o.Upper()
	}
	return o, degree, nil
}

// lengthSlack is how far from 1 the length of a direction may be, as in [0.577, 0.577, 0.577].
const lengthSlack = 2e-3

func (a *angles) listed(dim int) (sweep.Ordinates, error) {
	o := sweep.Ordinates{Weights: a.weights}
	for i, e := range a.table.get("directions").list() {
		var direction mesh.Point
		given := a.directions[i]
		copy(direction[:], given)
		length := direction.Norm()
		switch {
		case len(given) != dim && (len(given) != 3 || dim == 1):
			return o, e.errorf("has %d components, but the mesh is %dD; write the list as %s", len(given), dim,
				[]string{1: "[0.5, -0.5]", 2: "[[0.6, 0.8], ...]", 3: "[[0, 0.6, 0.8], ...]"}[dim])
		case length > 1+lengthSlack || len(given) == 3 && length < 1-lengthSlack:
			return o, e.errorf("has length %.4g; a direction is a unit vector, or its projection on the mesh", length)
		case len(given) == 2:
			direction[2] = math.Sqrt(max(1-length*length, 0))
		}
		o.Directions = append(o.Directions, direction)
	}
	return o, nil
}
