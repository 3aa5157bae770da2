package run

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/rtempi/rtempi/internal/deck"
	"github.com/rtempi/rtempi/io/checkpoint"
)

// The files in a folder of results.
const (
	SummaryFile = "summary.json"
	HistoryFile = "history.csv"
	SeriesFile  = "solution.pvd"
	DeckFile    = "deck-as-run.toml"
	ReportFile  = "report.html"
	// PlotFolder holds the pictures of the command plot.
	PlotFolder  = "plots"
	frameFolder = "vtk"
)

// results is the folder that a run writes to. The lock and the history belong to rank 0.
type results struct {
	folder  string
	lock    *lock
	history history
	// made says that this run created the folder, and used that it has written to it.
	made, used bool
	// checkpoint is the last good one, and savedAt when it was written or read.
	checkpoint string
	savedAt    time.Time
	// saving is the longest time that a checkpoint has taken.
	saving time.Duration
}

func (r *results) path(name string) string { return filepath.Join(r.folder, name) }

// claimFolder locks the folder, and refuses one with results that would be lost.
func (s *simulation) claimFolder() error {
	if s.Folder == "" {
		return nil
	}
	r := &results{folder: s.Folder, savedAt: time.Now()}
	s.results = r
	return onRoot(s.comm, func() error {
		_, err := os.Stat(r.folder)
		r.made = errors.Is(err, fs.ErrNotExist)
		if err := os.MkdirAll(r.folder, 0o777); err != nil {
			return fmt.Errorf("cannot make the folder for the results: %w; choose another with -o", err)
		}
		if r.lock, err = acquireLock(r.folder, s.Observer.Note); err != nil {
			return err
		}
		checkpoints, err := checkpoint.List(r.folder)
		used := len(checkpoints) > 0 || slices.ContainsFunc([]string{SummaryFile, HistoryFile, SeriesFile}, func(name string) bool {
			_, err := os.Lstat(r.path(name))
			return err == nil
		})
		switch {
		case !used || s.Resume || s.Force:
			return err
		case s.remapOnly:
			return deck.Invalid("%s already holds results; replace them with --force, or choose another folder with -o", r.folder)
		}
		return deck.Invalid("%s already holds results; go on with --resume, replace them with --force, or choose another folder with -o", r.folder)
	})
}

// openResults takes the folder back to the state of the record: empty, or as at the checkpoint. Only
// files that a run or the command plot writes are removed.
func (s *simulation) openResults(resumed bool) error {
	r := s.results
	if r == nil {
		return nil
	}
	r.used = true
	return onRoot(s.comm, func() error {
		if !resumed {
			if err := cmp.Or(checkpoint.Prune(r.folder), removeIfThere(r.path(ReportFile)), removePlots(r.path(PlotFolder))); err != nil {
				return err
			}
		}
		return inOrder(
			func() error { return removeIfThere(r.path(SummaryFile)) },
			func() error {
				return r.replace(DeckFile, func(w io.Writer) error { _, err := io.WriteString(w, s.deck.String()); return err })
			},
			func() error { return r.history.open(r, s.historyColumns(), s.record.Steps, s.Observer.Note) },
			s.pruneFrames)
	})
}

func removeIfThere(path string) error {
	if err := os.Remove(path); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}

// plotFiles lists the names that the command plot may write in PlotFolder.
var plotFiles = []string{"field.png", "mesh.png", "cuts.png", "trajectories.png", "balance.png", "animation.gif"}

func removePlots(folder string) (err error) {
	for _, name := range plotFiles {
		err = cmp.Or(err, removeIfThere(filepath.Join(folder, name)))
	}
	return err
}

func (s *simulation) closeResults() {
	if r := s.results; r != nil && s.comm.Rank() == 0 {
		r.history.close()
		r.lock.release()
		if r.made && !r.used {
			_ = os.Remove(r.folder) // fails if something else has been put there
		}
	}
}

func (r *results) replace(name string, write func(w io.Writer) error) error {
	return ReplaceFile(r.path(name), write)
}

// ReplaceFile writes a file under a temporary name and renames it, so that no reader sees half of it.
func ReplaceFile(path string, write func(w io.Writer) error) error {
	temporary := path + ".tmp"
	f, err := os.Create(temporary)
	if err == nil {
		if err = cmp.Or(write(f), f.Close()); err == nil {
			err = os.Rename(temporary, path)
		}
	}
	if err != nil {
		_ = os.Remove(temporary) // the first error says more
		return writeError(path, err)
	}
	return nil
}

func writeError(path string, err error) error {
	if cause, ok := errors.AsType[*fs.PathError](err); ok {
		err = cause.Err
	}
	return fmt.Errorf("cannot write %s: %w; %s", path, err, afterFailedWrite)
}

const afterFailedWrite = "make room or mend the folder, and go on with --resume"
