//go:build !linux

package run

import (
	"runtime"
	"syscall"
)

func affinity() []int64 { return firstProcessors(runtime.NumCPU()) }

func availableMemory() float64 { return 0 }

// peakMemory returns the largest resident size that this process has had. macOS counts it in bytes.
func peakMemory() float64 {
	var usage syscall.Rusage
	if syscall.Getrusage(syscall.RUSAGE_SELF, &usage) != nil {
		return 0
	}
	return float64(usage.Maxrss)
}
