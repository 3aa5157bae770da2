package formula

import "math"

// operation computes dst[i] from a[i], b[i] and c[i], as far as its arity goes.
type operation struct {
	arity int
	apply func(dst, a, b, c []float64)
}

func unary(f func(float64) float64) *operation {
	return &operation{1, func(dst, a, _, _ []float64) {
		for i, x := range a[:len(dst)] {
			dst[i] = f(x)
		}
	}}
}

func binary(f func(x, y float64) float64) *operation {
	return &operation{2, func(dst, a, b, _ []float64) {
		for i, x := range a[:len(dst)] {
			dst[i] = f(x, b[i])
		}
	}}
}

// relation gives 1 or 0. NaN passes through, so that a condition cannot hide it.
func relation(holds func(x, y float64) bool) *operation {
	return binary(func(x, y float64) float64 {
		switch {
		case holds(x, y):
			return 1
		case math.IsNaN(x) || math.IsNaN(y):
			return math.NaN()
		}
		return 0
	})
}

// The four basic operations have their own loops, without a call for each number.
var (
	add = &operation{2, func(dst, a, b, _ []float64) {
		for a, b, i := a[:len(dst)], b[:len(dst)], 0; i < len(dst); i++ {
			dst[i] = a[i] + b[i]
		}
	}}
	subtract = &operation{2, func(dst, a, b, _ []float64) {
		for a, b, i := a[:len(dst)], b[:len(dst)], 0; i < len(dst); i++ {
			dst[i] = a[i] - b[i]
		}
	}}
	multiply = &operation{2, func(dst, a, b, _ []float64) {
		for a, b, i := a[:len(dst)], b[:len(dst)], 0; i < len(dst); i++ {
			dst[i] = a[i] * b[i]
		}
	}}
	divide = &operation{2, func(dst, a, b, _ []float64) {
		for a, b, i := a[:len(dst)], b[:len(dst)], 0; i < len(dst); i++ {
			dst[i] = a[i] / b[i]
		}
	}}

	power = binary(math.Pow)
	// choose is a ? b : c. The branch not taken may be NaN.
	choose = &operation{3, func(dst, a, b, c []float64) {
		for i, condition := range a[:len(dst)] {
			switch {
			case condition == 0:
				dst[i] = c[i]
			case math.IsNaN(condition):
				dst[i] = condition
			default:
				dst[i] = b[i]
			}
		}
	}}
)

var operators = map[string]*operation{
	"+": add, "-": subtract, "*": multiply, "/": divide, "^": power, "**": power,
	"<":  relation(func(x, y float64) bool { return x < y }),
	"<=": relation(func(x, y float64) bool { return x <= y }),
	">":  relation(func(x, y float64) bool { return x > y }),
	">=": relation(func(x, y float64) bool { return x >= y }),
	"==": relation(func(x, y float64) bool { return x == y }),
	"!=": relation(func(x, y float64) bool { return x < y || x > y }),
}

var functions = map[string]*operation{
	"sin": unary(math.Sin), "cos": unary(math.Cos), "tan": unary(math.Tan),
	"asin": unary(math.Asin), "acos": unary(math.Acos), "atan": unary(math.Atan), "atan2": binary(math.Atan2),
	"sinh": unary(math.Sinh), "cosh": unary(math.Cosh), "tanh": unary(math.Tanh),
	"asinh": unary(math.Asinh), "acosh": unary(math.Acosh), "atanh": unary(math.Atanh),
	"exp": unary(math.Exp), "expm1": unary(math.Expm1),
	"log": unary(math.Log), "ln": unary(math.Log), "log10": unary(math.Log10), "log2": unary(math.Log2), "log1p": unary(math.Log1p),
	"sqrt": unary(math.Sqrt), "cbrt": unary(math.Cbrt), "pow": power, "hypot": binary(math.Hypot),
	"erf": unary(math.Erf), "erfc": unary(math.Erfc),
	"abs": unary(math.Abs), "floor": unary(math.Floor), "ceil": unary(math.Ceil), "round": unary(math.Round),
	"min": binary(math.Min), "max": binary(math.Max),
	"mod": binary(func(x, y float64) float64 { return x - y*math.Floor(x/y) }),
	"sign": unary(func(x float64) float64 {
		if x > 0 || x < 0 {
			return math.Copysign(1, x)
		}
		return x
	}),
}
