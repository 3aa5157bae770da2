package run

import (
	"hash/fnv"
	"math/bits"
	"os"
	"runtime"
	"strconv"

	"github.com/rtempi/rtempi/comm"
)

// machine is what the nodes of a job offer.
type machine struct {
	// threads is the number that every rank can run without sharing a processor.
	threads int
	// memory is the bytes that the worst-off rank can have, or 0 if that is not known.
	memory float64
}

// surveyMachine shares out the processors and the memory of each node among its ranks.
func surveyMachine(c *comm.Comm) machine {
	host, _ := os.Hostname() // without names all ranks count as one node, which is the safe side
	name := fnv.New64a()
	_, _ = name.Write([]byte(host)) // a hash does not fail
	limit := runtime.GOMAXPROCS(0)
	if granted, err := strconv.Atoi(os.Getenv("SLURM_CPUS_PER_TASK")); err == nil && granted > 0 {
		limit = min(limit, granted)
	}
	own := append([]int64{int64(name.Sum64()), int64(limit), int64(availableMemory())}, affinity()...)

	var ranks []rankSurvey
	comm.Gather(c, own, func(_ int, words []int64) {
		ranks = append(ranks, rankSurvey{words[0], int(words[1]), float64(words[2]), words[3:]})
	})
	var shared machine
	if c.Rank() == 0 {
		shared = shareOut(ranks)
	}
	result := comm.Broadcast(c, 0, []float64{float64(shared.threads), shared.memory})
	return machine{int(result[0]), result[1]}
}

type rankSurvey struct {
	host   int64
	limit  int
	memory float64
	// mask has a bit for each processor on which the rank may run.
	mask []int64
}

func shareOut(ranks []rankSurvey) machine {
	byHost := map[int64][]rankSurvey{}
	for _, r := range ranks {
		byHost[r.host] = append(byHost[r.host], r)
	}
	m := machine{threads: ranks[0].limit}
	for _, r := range ranks {
		processors, sharers := 0, 0
		for _, word := range r.mask {
			processors += bits.OnesCount64(uint64(word))
		}
		for _, other := range byHost[r.host] {
			if overlap(r.mask, other.mask) {
				sharers++
			}
		}
		m.threads = max(min(m.threads, r.limit, processors/max(sharers, 1)), 1)
		if share := r.memory / float64(len(byHost[r.host])); share > 0 && (m.memory == 0 || share < m.memory) {
			m.memory = share
		}
	}
	return m
}

func overlap(a, b []int64) bool {
	for i := range min(len(a), len(b)) {
		if a[i]&b[i] != 0 {
			return true
		}
	}
	return false
}

// firstProcessors returns the mask of the first count processors.
func firstProcessors(count int) []int64 {
	mask := make([]int64, (count+63)/64)
	for i := range count {
		mask[i/64] |= 1 << (i % 64)
	}
	return mask
}
