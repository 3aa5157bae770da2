package partition

import "github.com/rtempi/rtempi/comm"

const haloTag = comm.ReservedTags + 1

// Halo copies the values of cells or vertices from their owners to the ranks that hold them too.
type Halo struct {
	comm  *comm.Comm
	peers []Peer
}

// Peer lists the items that go to and come from one other rank. This rank's Send matches that
// rank's Receive, entry by entry.
type Peer struct {
	Rank          int
	Send, Receive []int32
}

func newHalo(c *comm.Comm) *Halo { return &Halo{comm: c} }

// Peers returns the ranks that this one exchanges with. Treat the result as read-only.
func (h *Halo) Peers() []Peer { return h.peers }

func (h *Halo) peer(rank int32) *Peer {
	for i := range h.peers {
		if h.peers[i].Rank == int(rank) {
			return &h.peers[i]
		}
	}
	h.peers = append(h.peers, Peer{Rank: int(rank)})
	return &h.peers[len(h.peers)-1]
}

func (h *Halo) sendTo(rank, item int32) {
	if int(rank) != h.comm.Rank() {
		peer := h.peer(rank)
		peer.Send = appendOnce(peer.Send, item)
	}
}

func (h *Halo) receiveFrom(rank, item int32) {
	peer := h.peer(rank)
	peer.Receive = appendOnce(peer.Receive, item)
}

// appendOnce relies on items arriving in ascending order.
func appendOnce(items []int32, item int32) []int32 {
	if n := len(items); n > 0 && items[n-1] == item {
		return items
	}
	return append(items, item)
}

// Exchange updates the copies in each array, where item i has the values array[i*width:(i+1)*width].
// It is collective.
func Exchange[T comm.Item](h *Halo, width int, arrays ...[]T) {
	largest := 0
	for _, peer := range h.peers {
		largest = max(largest, len(peer.Send), len(peer.Receive))
	}
	buffer := make([]T, 0, largest*width*len(arrays))
	for _, peer := range h.peers {
		if len(peer.Send) == 0 {
			continue
		}
		message := buffer
		for _, array := range arrays {
			for _, item := range peer.Send {
				message = append(message, array[int(item)*width:][:width]...)
			}
		}
		comm.Send(h.comm, peer.Rank, haloTag, message)
	}
	for _, peer := range h.peers {
		if len(peer.Receive) == 0 {
			continue
		}
		message := comm.Receive(h.comm, peer.Rank, haloTag, buffer)
		for _, array := range arrays {
			for _, item := range peer.Receive {
				message = message[copy(array[int(item)*width:][:width], message):]
			}
		}
	}
}
