package comm

import (
	"runtime"
	"slices"
	"sync"
)

// Self returns a communicator with one rank.
func Self() *Comm {
	return &Comm{size: 1, transport: &local{boxes: make([]mailbox, 1)}}
}

// RunLocal runs body as size ranks in this process, each on a goroutine, and waits for them.
func RunLocal(size int, body func(c *Comm)) {
	boxes := make([]mailbox, size)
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

func (*local) yield(int) { runtime.Gosched() }
func (*local) close()    {}
