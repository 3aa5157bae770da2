package formula

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/expr-lang/expr/ast"
	"github.com/expr-lang/expr/file"
	"github.com/expr-lang/expr/parser"

	"github.com/rtempi/rtempi/internal/text"
)

// Limits on a formula. Parsing and evaluation recurse, and take space for each node.
const (
	MaxLength = 10000
	MaxDepth  = 500
)

var variables = map[string]Variable{"x": X, "y": Y, "z": Z, "ox": Ox, "oy": Oy, "oz": Oz, "mu": Mu, "t": Time}

// Reserved reports whether formulas already give a meaning to a name.
func Reserved(name string) bool {
	return variables[name] != 0 || name == "pi" || functions[name] != nil
}

var (
	fortranExponent = regexp.MustCompile(`(^|[^\w.])(\d+\.?\d*|\.\d+)[dD]([+-]?\d)`)
	typographic     = strings.NewReplacer("−", "-", "×", "*", "·", "*", "π", "pi", "\n", " ", "\t", " ")
)

// Parse reads a formula that may use the constants.
func Parse(source string, constants map[string]float64) (*Formula, error) {
	switch {
	case strings.TrimSpace(source) == "":
		return nil, errors.New("the formula is empty")
	case len(source) > MaxLength:
		return nil, fmt.Errorf("the formula has %d characters; the limit is %d", len(source), MaxLength)
	case strings.Contains(source, "//") || strings.Contains(source, "/*"):
		// The parser would take these for the start of a comment, and drop the rest.
		return nil, errors.New("// and /* are not operators; divide with /")
	case nesting(source) > MaxDepth:
		return nil, errTooDeep
	}
	source = fortranExponent.ReplaceAllString(typographic.Replace(source), "${1}${2}e${3}")
	tree, err := parser.Parse(source)
	if err != nil {
		return nil, syntaxError(source, err)
	}
	b := builder{graph: &graph{known: map[node]int{}}, constants: constants, capitals: source == strings.ToUpper(source)}
	root := b.build(tree.Node, 0)
	if b.err != nil {
		return nil, b.err
	}
	return &Formula{b.graph, root}, nil
}

var errTooDeep = fmt.Errorf("the formula is nested more than %d levels deep; simplify it", MaxDepth)

func nesting(source string) (deepest int) {
	depth := 0
	for _, r := range source {
		switch r {
		case '(':
			depth++
			deepest = max(deepest, depth)
		case ')':
			depth--
		}
	}
	return deepest
}

func syntaxError(source string, err error) error {
	if open, closed := strings.Count(source, "("), strings.Count(source, ")"); open != closed {
		return fmt.Errorf("the formula has %d opening and %d closing parentheses; make them match", open, closed)
	}
	located, ok := errors.AsType[*file.Error](err)
	if !ok {
		return err
	}
	if strings.Contains(located.Message, "EOF") {
		return errors.New("the formula ends too soon; complete its last operation")
	}
	runes := []rune(source)
	at := min(max(located.From, 0), len(runes))
	return fmt.Errorf("the formula cannot be read at character %d, near %q (%s); products need *, and decimals a point",
		at+1, string(runes[max(at-8, 0):min(at+8, len(runes))]), located.Message)
}

// builder turns a syntax tree into a graph. After an error its results are meaningless but valid.
type builder struct {
	*graph
	constants map[string]float64
	// capitals says that the formula has no small letter, so that T is the time and not a lost constant.
	capitals bool
	err      error
}

func (b *builder) fail(err error) int {
	if b.err == nil {
		b.err = err
	}
	return b.constant(0)
}

func (b *builder) build(tree ast.Node, depth int) int {
	if depth > MaxDepth {
		return b.fail(errTooDeep)
	}
	below := func(trees ...ast.Node) (ids []int) {
		for _, t := range trees {
			ids = append(ids, b.build(t, depth+1))
		}
		return ids
	}
	switch t := tree.(type) {
	case *ast.IntegerNode:
		return b.constant(float64(t.Value))
	case *ast.FloatNode:
		return b.constant(t.Value)
	case *ast.IdentifierNode:
		return b.name(t.Value)
	case *ast.UnaryNode:
		return b.prefix(t.Operator, below(t.Node)[0])
	case *ast.BinaryNode:
		return b.infix(t.Operator, below(t.Left, t.Right))
	case *ast.ConditionalNode:
		return b.apply(choose, below(t.Cond, t.Exp1, t.Exp2)...)
	case *ast.BuiltinNode:
		return b.call(t.Name, below(t.Arguments...))
	case *ast.CallNode:
		return b.call(t.Callee.String(), below(t.Arguments...))
	}
	return b.fail(fmt.Errorf("%s is not arithmetic; use numbers, variables, operators and functions", tree))
}

func (b *builder) name(name string) int {
	if value, ok := b.constants[name]; ok {
		return b.constant(value)
	}
	lower := strings.ToLower(name)
	if variable, ok := variables[lower]; ok && (name != "T" || b.capitals) {
		return b.intern(node{uses: variable})
	}
	if lower == "pi" {
		return b.constant(math.Pi)
	}
	known := slices.Concat(slices.Sorted(maps.Keys(variables)), []string{"pi"}, slices.Sorted(maps.Keys(b.constants)))
	return b.fail(fmt.Errorf("unknown name %q, which is not under [constants] either; %s", name, text.Hint(name, known)))
}

func (b *builder) prefix(operator string, operand int) int {
	switch operator {
	case "-":
		return b.apply(multiply, b.constant(-1), operand)
	case "+":
		return operand
	}
	return b.apply(choose, operand, b.constant(0), b.constant(1))
}

func (b *builder) infix(operator string, operands []int) int {
	no, yes := b.constant(0), b.constant(1)
	switch operator {
	case "&&", "and":
		return b.apply(choose, operands[0], b.apply(choose, operands[1], yes, no), no)
	case "||", "or":
		return b.apply(choose, operands[0], yes, b.apply(choose, operands[1], yes, no))
	}
	if op, ok := operators[operator]; ok {
		return b.apply(op, operands...)
	}
	return b.fail(fmt.Errorf("there is no operator %s; use + - * / ^, comparisons, && || ! and a ? b : c", operator))
}

func (b *builder) call(name string, arguments []int) int {
	lower := strings.ToLower(name)
	op, ok := functions[lower]
	if !ok {
		return b.fail(fmt.Errorf("unknown function %q; %s", name, text.Hint(name, slices.Sorted(maps.Keys(functions)))))
	}
	for len(arguments) > 2 && (lower == "min" || lower == "max" || lower == "hypot") {
		arguments = append([]int{b.apply(op, arguments[:2]...)}, arguments[2:]...)
	}
	if len(arguments) != op.arity {
		return b.fail(fmt.Errorf("%s takes %s, not %d", name, []string{1: "one argument", 2: "two arguments"}[op.arity], len(arguments)))
	}
	return b.apply(op, arguments...)
}
