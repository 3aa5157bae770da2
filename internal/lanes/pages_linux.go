package lanes

import (
	"os"
	"unsafe"

	"golang.org/x/sys/unix"
)

const hugePage = 2 << 20

// preferHugePages asks for 2 MiB pages: a wavefront touches more small pages than the TLB holds.
func preferHugePages(vecs []Vec) {
	size := len(vecs) * int(unsafe.Sizeof(Vec{}))
	if size < 2*hugePage {
		return
	}
	start := unsafe.Pointer(&vecs[0])
	skip := -uintptr(start) % uintptr(os.Getpagesize())
	_ = unix.Madvise(unsafe.Slice((*byte)(start), size)[skip:], unix.MADV_HUGEPAGE) // advice may be ignored
}
