package comm

import (
	"slices"
	"sync"
	"time"
)

// Self returns a communicator with one rank.
func Self() *Comm {
	return &Comm{size: 1, transport: &local{boxes: newMailboxes(1)}}
}

// RunLocal runs body as size ranks in this process, each on a goroutine, and waits for them.
func RunLocal(size int, body func(c *Comm)) {
	boxes := newMailboxes(size)
	var ranks sync.WaitGroup
	for rank := range size {
		ranks.Go(func() { body(&Comm{rank: rank, size: size, transport: &local{rank, boxes}}) })
	}
	ranks.Wait()
}

type letter struct {
	from, tag int
	data      []byte
}

type mailbox struct {
	sync.Mutex
	letters []letter
	// bell rings, once, when a letter comes.
	bell chan struct{}
}

func newMailboxes(count int) []mailbox {
	boxes := make([]mailbox, count)
	for i := range boxes {
		boxes[i].bell = make(chan struct{}, 1)
	}
	return boxes
}

func (m *mailbox) find(from, tag int) int {
	return slices.IndexFunc(m.letters, func(l letter) bool {
		return l.tag == tag && (from == anySource || l.from == from)
	})
}

// local is the transport between goroutines.
type local struct {
	rank  int
	boxes []mailbox
}

func (l *local) send(to, tag int, data []byte) {
	box := &l.boxes[to]
	box.Lock()
	defer box.Unlock()
	box.letters = append(box.letters, letter{l.rank, tag, slices.Clone(data)})
	select {
	case box.bell <- struct{}{}:
	default:
	}
}

func (l *local) probe(from, tag int) (source, size int, ok bool) {
	box := &l.boxes[l.rank]
	box.Lock()
	defer box.Unlock()
	i := box.find(from, tag)
	if i < 0 {
		return 0, 0, false
	}
	return box.letters[i].from, len(box.letters[i].data), true
}

func (l *local) receive(from, tag int, data []byte) {
	box := &l.boxes[l.rank]
	box.Lock()
	defer box.Unlock()
	i := box.find(from, tag)
	copy(data, box.letters[i].data)
	box.letters = slices.Delete(box.letters, i, i+1)
}

// yield sleeps until a letter comes, so that thousands of ranks can share a processor. The wait may be
// for something else, so it ends after a time too.
func (l *local) yield(round int) {
	timeout := time.NewTimer(time.Duration(len(l.boxes)) * 10 * time.Microsecond << min(round, 8))
	defer timeout.Stop()
	select {
	case <-l.boxes[l.rank].bell:
	case <-timeout.C:
	}
}

func (*local) close() {}
