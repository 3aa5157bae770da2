package run

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"math"

	"github.com/rtempi/rtempi/internal/parallel"
)

// appendIntensity appends the coefficients of all groups and directions in an owned cell.
func (s *simulation) appendIntensity(dst []float64, c int) []float64 {
	intensity := s.solver.Intensity()
	for component := range intensity.Components() {
		dst = intensity.Append(dst, c, component)
	}
	return dst
}

// appendMean appends the coefficients of J for all groups in an owned cell.
func (s *simulation) appendMean(dst []float64, c int) []float64 {
	n := s.element.Size()
	for g := range s.problem.Groups {
		dst = append(dst, s.solver.MeanIntensity(g)[c*n:][:n]...)
	}
	return dst
}

// digest hashes the vertices and the coefficients: those of the intensity, or in a steady problem,
// which may not keep it, those of J. Each vertex and cell is hashed with its number, and the hashes are
// added, so the order does not matter.
func (s *simulation) digest() string {
	appendCell := s.appendIntensity
	if s.kind() == Steady {
		appendCell = s.appendMean
	}
	const words = sha256.Size / 8
	sums, owned := make([]int64, words*parallel.Workers(s.Threads)), s.part.Owned
	parallel.For(s.Threads, owned+len(s.part.OwnedVertices), 256, func(worker, lo, hi int) {
		var numbers []float64
		var bytes []byte
		for i := lo; i < hi; i++ {
			if i < owned {
				numbers = appendCell(append(numbers[:0], float64(s.part.CellIDs[i])), i)
			} else {
				v := s.part.OwnedVertices[i-owned]
				numbers = append(append(numbers[:0], -1-float64(s.part.VertexIDs[v])), s.solver.Vertices()[v][:]...)
			}
			bytes = bytes[:0]
			for _, number := range numbers {
				bytes = binary.LittleEndian.AppendUint64(bytes, math.Float64bits(number))
			}
			hash := sha256.Sum256(bytes)
			for w := range words {
				sums[worker*words+w] += int64(binary.LittleEndian.Uint64(hash[8*w:]))
			}
		}
	})
	for i := words; i < len(sums); i++ {
		sums[i%words] += sums[i]
	}
	s.comm.Add(sums[:words])
	var total []byte
	for _, sum := range sums[:words] {
		total = binary.LittleEndian.AppendUint64(total, uint64(sum))
	}
	return hex.EncodeToString(total)
}
