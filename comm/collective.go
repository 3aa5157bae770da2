package comm

import (
	"errors"
	"math/bits"
)

const collectiveTag = ReservedTags

// reduce combines values over all ranks by recursive doubling. Ranks beyond the largest power of two
// hand their values to a partner and get the result back.
func reduce[T Item](c *Comm, values []T, combine func(a, b T) T) {
	power := 1 << (bits.Len(uint(c.size)) - 1)
	if c.rank >= power {
		Send(c, c.rank-power, collectiveTag, values)
		Receive(c, c.rank-power, collectiveTag, values)
		return
	}
	var theirs []T
	merge := func(from int) {
		theirs = Receive(c, from, collectiveTag, theirs)
		for i := range values {
			values[i] = combine(values[i], theirs[i])
		}
	}
	hasPartner := c.rank+power < c.size
	if hasPartner {
		merge(c.rank + power)
	}
	for distance := 1; distance < power; distance *= 2 {
		Send(c, c.rank^distance, collectiveTag, values)
		merge(c.rank ^ distance)
	}
	if hasPartner {
		Send(c, c.rank+power, collectiveTag, values)
	}
}

// Add replaces each value by its sum over all ranks. It is collective.
func (c *Comm) Add(values []int64) {
	reduce(c, values, func(a, b int64) int64 { return a + b })
}

// Maxima replaces each value by its maximum over all ranks; NaN wins. It is collective.
func (c *Comm) Maxima(values []float64) {
	reduce(c, values, func(a, b float64) float64 { return max(a, b) })
}

// Max returns the largest value of any rank; NaN wins. It is collective.
func (c *Comm) Max(value float64) float64 {
	values := []float64{value}
	c.Maxima(values)
	return values[0]
}

// Any reports whether the condition holds on some rank. It is collective.
func (c *Comm) Any(condition bool) bool {
	count := []int64{0}
	if condition {
		count[0] = 1
	}
	c.Add(count)
	return count[0] > 0
}

// Barrier returns when all ranks have called it.
func (c *Comm) Barrier() { c.Any(false) }

// Broadcast returns the items of the root on every rank. It is collective.
func Broadcast[T Item](c *Comm, root int, items []T) []T {
	place := (c.rank - root + c.size) % c.size
	distance := 1 << bits.Len(uint(place))
	if place > 0 {
		items = Receive[T](c, (place-distance/2+root)%c.size, collectiveTag, nil)
	}
	for ; place+distance < c.size; distance *= 2 {
		Send(c, (place+distance+root)%c.size, collectiveTag, items)
	}
	return items
}

// Gather calls use on rank 0 with the items of each rank in turn. It is collective.
func Gather[T Item](c *Comm, items []T, use func(rank int, items []T)) {
	if c.rank > 0 {
		Send(c, 0, collectiveTag, items)
		return
	}
	use(0, items)
	for rank := 1; rank < c.size; rank++ {
		use(rank, Receive[T](c, rank, collectiveTag, nil))
	}
}

// Agree returns nil if err is nil on all ranks. Otherwise every rank gets the message of the lowest
// rank that failed, and errors.Is gives that rank's answer for each of the kinds. It is collective.
func (c *Comm) Agree(err error, kinds ...error) error {
	failed := c.size
	if err != nil {
		failed = c.rank
	}
	failed = int(-c.Max(-float64(failed)))
	if failed == c.size {
		return nil
	}
	var message []byte
	if c.rank == failed {
		message = make([]byte, len(kinds))
		for i, kind := range kinds {
			if errors.Is(err, kind) {
				message[i] = 1
			}
		}
		message = append(message, err.Error()...)
	}
	message = Broadcast(c, failed, message)
	agreed := &agreedError{text: string(message[len(kinds):])}
	for i, kind := range kinds {
		if message[i] == 1 {
			agreed.kinds = append(agreed.kinds, kind)
		}
	}
	return agreed
}

type agreedError struct {
	text  string
	kinds []error
}

func (e *agreedError) Error() string   { return e.text }
func (e *agreedError) Unwrap() []error { return e.kinds }
