package vtk

import (
	"bufio"
	"bytes"
	"encoding/base64"
	"encoding/binary"
	"fmt"

	"github.com/klauspost/compress/zlib"

	"github.com/rtempi/rtempi/internal/parallel"
)

// array is a DataArray whose bytes are made cell by cell.
type array struct {
	name, kind string
	components int
	// bytesPerCell is what fill appends for each cell. fill is called from several goroutines.
	bytesPerCell int
	fill         func(dst []byte, lo, hi int) []byte
}

func (a *array) attributes() string {
	return fmt.Sprintf(`type="%s" Name="%s" NumberOfComponents="%d"`, a.kind, escape(a.name), a.components)
}

// blockBytes is about the size of a block that is compressed on its own.
const blockBytes = 1 << 18

// write writes the array inline: a header with the sizes of its blocks, and the blocks, each in base 64.
// A bufio.Writer keeps its first error for Flush.
func (a *array) write(w *bufio.Writer, cells int, compressors []*zlib.Writer) {
	perBlock := max(blockBytes/a.bytesPerCell, 1)
	blocks, raw := make([]bytes.Buffer, (cells+perBlock-1)/perBlock), make([][]byte, len(compressors))
	parallel.For(len(compressors), cells, perBlock, func(worker, lo, hi int) {
		raw[worker] = a.fill(raw[worker][:0], lo, hi)
		compressors[worker].Reset(&blocks[lo/perBlock])
		_, _ = compressors[worker].Write(raw[worker]) // a bytes.Buffer does not fail
		_ = compressors[worker].Close()
	})
	var header []byte
	for _, size := range []int{len(blocks), perBlock * a.bytesPerCell, cells % perBlock * a.bytesPerCell} {
		header = binary.LittleEndian.AppendUint64(header, uint64(size))
	}
	for i := range blocks {
		header = binary.LittleEndian.AppendUint64(header, uint64(blocks[i].Len()))
	}
	_, _ = fmt.Fprintf(w, "<DataArray %s format=\"binary\">%s", a.attributes(), base64.StdEncoding.EncodeToString(header))
	encoder := base64.NewEncoder(base64.StdEncoding, w)
	for i := range blocks {
		_, _ = blocks[i].WriteTo(encoder)
	}
	_ = encoder.Close()
	_, _ = w.WriteString("</DataArray>\n")
}
