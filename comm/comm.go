package comm

import (
	"slices"
	"time"
	"unsafe"
)

// Tags from ReservedTags up belong to the packages of this module.
const ReservedTags = 32000

const anySource = -1

// transport moves bytes between ranks, in order for each source and tag.
type transport interface {
	// send copies data and does not wait for the receiver.
	send(to, tag int, data []byte)
	// probe reports the source and size of a message that has arrived.
	probe(from, tag int) (source, size int, ok bool)
	// receive takes the message that probe found.
	receive(from, tag int, data []byte)
	// yield lets others use the processor after the given number of idle rounds.
	yield(round int)
	close()
}

// Comm is one rank's end of a communicator.
type Comm struct {
	rank, size int
	transport  transport
	waited     time.Duration
}

// Rank returns the number of this rank, from 0.
func (c *Comm) Rank() int { return c.rank }

// Size returns the number of ranks.
func (c *Comm) Size() int { return c.size }

// Waited returns the time that this rank has spent waiting for others.
func (c *Comm) Waited() time.Duration { return c.waited }

// Close ends communication. It is collective.
func (c *Comm) Close() {
	c.Barrier()
	c.transport.close()
}

// Wait returns when ready does, and yields the processor between calls.
func (c *Comm) Wait(ready func() bool) {
	if ready() {
		return
	}
	start := time.Now()
	for round := 0; !ready(); round++ {
		c.transport.yield(round)
	}
	c.waited += time.Since(start)
}

// Item is what a message is made of. All ranks must have the same byte order.
type Item interface {
	~byte | ~int32 | ~int64 | ~float64 | ~[4]int32 | ~[3]float64 | ~[4]float64 | ~[6]float64
}

func bytesOf[T Item](items []T) []byte {
	var item T
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(items))), len(items)*int(unsafe.Sizeof(item)))
}

// Send copies items into a message and returns without waiting for the receiver.
func Send[T Item](c *Comm, to, tag int, items []T) {
	c.transport.send(to, tag, bytesOf(items))
}

// Receive waits for the next message with this source and tag. It reuses buffer if that is large enough.
func Receive[T Item](c *Comm, from, tag int, buffer []T) []T {
	var size int
	c.Wait(func() (ok bool) {
		_, size, ok = c.transport.probe(from, tag)
		return ok
	})
	return take(c, from, tag, size, buffer)
}

// Poll returns a message with this tag from any rank, if one has arrived.
func Poll[T Item](c *Comm, tag int, buffer []T) (items []T, from int, ok bool) {
	from, size, ok := c.transport.probe(anySource, tag)
	if !ok {
		return buffer[:0], 0, false
	}
	return take(c, from, tag, size, buffer), from, true
}

func take[T Item](c *Comm, from, tag, size int, buffer []T) []T {
	var item T
	count := size / int(unsafe.Sizeof(item))
	buffer = slices.Grow(buffer[:0], count)[:count]
	c.transport.receive(from, tag, bytesOf(buffer))
	return buffer
}
