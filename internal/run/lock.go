package run

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/rtempi/rtempi/internal/deck"
)

// lock keeps other runs out of a folder. The kernel holds it, so it ends with its process, however that ends.
type lock struct{ file *os.File }

const lockFile = ".rtempi.lock"

func acquireLock(folder string, note func(string)) (*lock, error) {
	path := filepath.Join(folder, lockFile)
	for {
		f, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o666)
		if err != nil {
			return nil, fmt.Errorf("cannot write to %s: %w; choose another folder with -o", folder, errors.Unwrap(err))
		}
		err = unix.Flock(int(f.Fd()), unix.LOCK_EX|unix.LOCK_NB)
		if errors.Is(err, unix.EWOULDBLOCK) {
			holder, _ := os.ReadFile(path) // only adds to the message
			return nil, errors.Join(deck.Invalid("another run (%s) is writing to %s; wait for it, or choose another folder with -o",
				strings.TrimSpace(string(holder)), folder), f.Close())
		}
		if err != nil {
			note(fmt.Sprintf("%s cannot be locked (%v); take care that no other run writes to it", folder, err))
		}
		// The holder before may have removed the file between the opening and the locking.
		locked, _ := f.Stat()
		if present, err := os.Stat(path); err == nil && os.SameFile(locked, present) {
			host, _ := os.Hostname()
			_ = f.Truncate(0) // the text only adds to a message
			_, _ = fmt.Fprintf(f, "process %d on %s\n", os.Getpid(), host)
			return &lock{f}, nil
		}
		if err := f.Close(); err != nil {
			return nil, err
		}
	}
}

func (l *lock) release() {
	if l != nil {
		_, _ = os.Remove(l.file.Name()), l.file.Close() // a file that stays behind locks nothing
	}
}
