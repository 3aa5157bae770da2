package checkpoint

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

// Path returns the head file of the checkpoint with a number, in a folder.
func Path(folder string, number int) string {
	return filepath.Join(folder, fmt.Sprintf("checkpoint-%06d.h5", number))
}

func partsFolder(head string) string { return strings.TrimSuffix(head, ".h5") + ".parts" }

func partPath(head string, part int) string {
	return filepath.Join(partsFolder(head), fmt.Sprintf("part-%04d.h5", part))
}

var ownName = regexp.MustCompile(`^checkpoint-\d+\.(h5|h5\.tmp|parts)$`)

// entries lists all that belongs to checkpoints in a folder, whole or not.
func entries(folder string) ([]string, error) {
	found, err := os.ReadDir(folder)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	var paths []string
	for _, entry := range found {
		if ownName.MatchString(entry.Name()) {
			paths = append(paths, filepath.Join(folder, entry.Name()))
		}
	}
	return paths, err
}

// List returns the head files in a folder, the highest number first.
func List(folder string) ([]string, error) {
	paths, err := entries(folder)
	paths = slices.DeleteFunc(paths, func(path string) bool { return !strings.HasSuffix(path, ".h5") })
	slices.SortFunc(paths, func(a, b string) int { return cmp.Or(len(b)-len(a), strings.Compare(b, a)) })
	return paths, err
}

// Prune removes the checkpoints in a folder, and what failed writes left, except for the given head
// files and their parts. A head goes before its parts.
func Prune(folder string, keep ...string) error {
	paths, err := entries(folder)
	for _, path := range paths {
		if !slices.ContainsFunc(keep, func(head string) bool { return path == head || path == partsFolder(head) }) {
			err = cmp.Or(err, os.RemoveAll(path))
		}
	}
	return err
}
