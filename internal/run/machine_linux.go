package run

import (
	"os"
	"path"
	"runtime"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
)

func affinity() []int64 {
	var set unix.CPUSet
	if unix.SchedGetaffinity(0, &set) != nil {
		return firstProcessors(runtime.NumCPU())
	}
	mask := make([]int64, len(set))
	for i, word := range set {
		mask[i] = int64(word)
	}
	return mask
}

// numberAfter returns the number that follows a label in a file of the kernel, or 0.
func numberAfter(file, label string) float64 {
	contents, _ := os.ReadFile(file) // a missing file has no number
	_, rest, _ := strings.Cut(string(contents), label)
	for word := range strings.FieldsSeq(rest) {
		number, _ := strconv.ParseFloat(word, 64)
		return number
	}
	return 0
}

// availableMemory returns the bytes that this process and its siblings on the node can have: what the
// system has free, and no more than the limit of any control group that they are in, such as a Slurm job's.
func availableMemory() float64 {
	available := 1024 * numberAfter("/proc/meminfo", "MemAvailable:")
	groups, _ := os.ReadFile("/proc/self/cgroup") // without the file there is no limit
	for line := range strings.Lines(string(groups)) {
		fields := strings.SplitN(strings.TrimSpace(line), ":", 3)
		root, file := "/sys/fs/cgroup", "memory.max"
		if len(fields) == 3 && fields[1] == "memory" {
			root, file = "/sys/fs/cgroup/memory", "memory.limit_in_bytes"
		} else if len(fields) < 3 || fields[1] != "" {
			continue
		}
		for group := path.Join("/", fields[2]); ; group = path.Dir(group) {
			if limit := numberAfter(path.Join(root, group, file), ""); limit > 0 && (available == 0 || limit < available) {
				available = limit
			}
			if group == "/" {
				break
			}
		}
	}
	return available
}

// peakMemory returns the largest resident size that this process has had.
func peakMemory() float64 { return 1024 * numberAfter("/proc/self/status", "VmHWM:") }
