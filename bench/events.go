package bench

import "container/heap"

// task is a leg in the model.
type task struct {
	rank int
	cost float64
	// missing counts the messages that have not arrived. awaited says that another rank waits for this
	// leg or a later one of its pass.
	missing  int
	awaited  bool
	messages []delivery
	// chain is the length of the longest chain of legs and messages before it.
	chain float64
}

type delivery struct {
	to    *task
	delay float64
}

// event is the arrival of a message for a task or, without one, the end of a rank's present leg.
type event struct {
	time float64
	rank int
	task *task
}

type eventQueue []event

func (q eventQueue) Len() int           { return len(q) }
func (q eventQueue) Less(i, j int) bool { return q[i].time < q[j].time }
func (q eventQueue) Swap(i, j int)      { q[i], q[j] = q[j], q[i] }

// Push and Pop only mark the ends of heap's work; add and next move the events.
func (*eventQueue) Push(any) {}
func (*eventQueue) Pop() any { return nil }

func (q *eventQueue) add(e event) {
	*q = append(*q, e)
	heap.Fix(q, len(*q)-1)
}

func (q *eventQueue) next() event {
	first, last := (*q)[0], len(*q)-1
	(*q)[0], *q = (*q)[last], (*q)[:last]
	if last > 0 {
		heap.Fix(q, 0)
	}
	return first
}

// play runs the tasks, given as [rank][pass][leg], and returns the time of the last and the longest chain.
// Like the sweep, a free rank takes the first pass that another waits for, and else the first that can go on.
func play(tasks [][][]task) (end, criticalPath float64) {
	var events eventQueue
	busy := make([]bool, len(tasks))
	for rank := range tasks {
		events.add(event{rank: rank})
	}
	for len(events) > 0 {
		e := events.next()
		if end = e.time; e.task != nil {
			e.task.missing--
		} else {
			busy[e.rank] = false
		}
		var chosen *[]task
		for k := 0; k < len(tasks[e.rank]) && !busy[e.rank]; k++ {
			if legs := &tasks[e.rank][k]; len(*legs) > 0 && (*legs)[0].missing == 0 && (chosen == nil || (*legs)[0].awaited && !(*chosen)[0].awaited) {
				chosen = legs
			}
		}
		if chosen == nil {
			continue
		}
		t := &(*chosen)[0]
		chain := t.chain + t.cost
		if *chosen = (*chosen)[1:]; len(*chosen) > 0 {
			(*chosen)[0].chain = max((*chosen)[0].chain, chain)
		}
		busy[e.rank], criticalPath = true, max(criticalPath, chain)
		events.add(event{time: e.time + t.cost, rank: e.rank})
		for _, message := range t.messages {
			message.to.chain = max(message.to.chain, chain+message.delay)
			events.add(event{e.time + t.cost + message.delay, message.to.rank, message.to})
		}
	}
	return end, criticalPath
}
