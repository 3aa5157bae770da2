package checkpoint

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"io"
	"io/fs"
	"os"
	"strings"
)

// Every file ends in a line with the SHA-256 of all before it. HDF5 ignores bytes after its data, and
// the library, which trusts what it reads, never sees a file that fails the check.
const (
	sealPrefix = "\nsha256 "
	sealSize   = len(sealPrefix) + 2*sha256.Size + 1
)

// seal appends the checksum to a file, flushes the file to disk, and returns the checksum.
func seal(path string) (sum string, err error) {
	f, err := os.OpenFile(path, os.O_RDWR, 0)
	if err != nil {
		return "", err
	}
	defer func() { err = cmp.Or(err, f.Close()) }()
	if sum, err = checksum(f); err != nil {
		return "", err
	}
	if _, err := f.WriteString(sealPrefix + sum + "\n"); err != nil {
		return "", err
	}
	return sum, f.Sync()
}

// verify returns the checksum of a sealed file, or says what is wrong with the file.
func verify(path string) (sum string, err error) {
	f, err := os.Open(path)
	if errors.Is(err, fs.ErrNotExist) {
		return "", errors.New("the file is missing")
	}
	if err != nil {
		return "", err
	}
	defer func() { err = cmp.Or(err, f.Close()) }()
	info, err := f.Stat()
	if err != nil {
		return "", err
	}
	last, size := make([]byte, sealSize), info.Size()-int64(sealSize)
	if _, err := f.ReadAt(last, size); err != nil || !strings.HasPrefix(string(last), sealPrefix) {
		return "", errors.New("the file does not end in its checksum: it is truncated or was changed")
	}
	if sum, err = checksum(io.LimitReader(f, size)); err == nil && string(last) != sealPrefix+sum+"\n" {
		err = errors.New("the file does not match its checksum: it is corrupt")
	}
	return sum, err
}

func checksum(r io.Reader) (string, error) {
	hash := sha256.New()
	_, err := io.Copy(hash, r)
	return hex.EncodeToString(hash.Sum(nil)), err
}

// syncFolder makes the names in a folder durable, where the file system can.
func syncFolder(path string) {
	if folder, err := os.Open(path); err == nil {
		_, _ = folder.Sync(), folder.Close() // some network file systems refuse, and need none
	}
}
