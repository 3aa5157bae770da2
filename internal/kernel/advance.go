package kernel

import "github.com/rtempi/rtempi/internal/lanes"

// StageBlock is the three states of one block in a Runge-Kutta stage. Out may not be In.
type StageBlock struct{ Start, In, Out []lanes.Vec }

// Upwind says where the value at a face quadrature point comes from: point Point, counted over all
// faces, of cell Cell.
type Upwind struct{ Cell, Point int32 }

// Stage is a job for Set.Advance: the operator of some consecutive cells, and the blocks to apply it to.
type Stage struct {
	Blocks []StageBlock
	// First is the first cell, and Limited has an entry for each.
	First int
	// Weights has WeightCount numbers for each cell: a, b, c[v][k] and w[face][point] below.
	Weights []float64
	// Upwinds has an entry for each cell, face and point.
	Upwinds []Upwind

	// Limit turns on the scaling limiter. Limited and Negative are then set as in the job Limit.
	Limit    bool
	Limited  []byte
	Negative byte
}

// WeightCount returns the number of Weights for each cell of a Stage.
func (s *Set) WeightCount() int { return 2 + (s.Dim+1)*(s.Dim+s.FacePoints) }

// Advance computes one stage of the remap,
//
//	Out_i = a Start_i + b In_i + Σ_vk c_vk mean(λ_v In ∂_k φ_i) / dim + Σ_p w_p In_upwind(x_p) φ_i(x_p).
func (s *Set) Advance(job *Stage) {
	if s.vector != nil {
		s.vector.advance(s, job)
		return
	}
	n, volumeTerms, points := s.Size, (s.Dim+1)*s.Dim, (s.Dim+1)*s.FacePoints
	var matrixSpace [MaxSize * MaxSize]float64
	matrix := matrixSpace[:n*n]
	for i := range job.Limited {
		weights := job.Weights[i*s.WeightCount():][:s.WeightCount()]
		clear(matrix)
		for k, weight := range weights[2:][:volumeTerms] {
			for e, entry := range s.matrix(s.moments, k) {
				matrix[e] += weight * entry
			}
		}
		for e := 0; e < len(matrix); e += n + 1 {
			matrix[e] += weights[1]
		}
		offset := (job.First + i) * n
		for _, block := range job.Blocks {
			start, in, out := block.Start[offset:][:n], block.In[offset:][:n], block.Out[offset:][:n]
			for row := range out {
				var sum lanes.Vec
				sum.AddScaled(weights[0], &start[row])
				for j, entry := range matrix[row*n:][:n] {
					sum.AddScaled(entry, &in[j])
				}
				out[row] = sum
			}
			s.addFluxes(out, block.In, job.Upwinds[i*points:][:points], weights[2+volumeTerms:])
			mean := out[0]
			limited := s.finish(out, mean, job.Limit)
			job.Limited[i] |= limited
			job.Negative |= limited & negativeLanes(&mean)
		}
	}
}

func (s *Set) addFluxes(out, in []lanes.Vec, upwinds []Upwind, weights []float64) {
	n := len(out)
	for p, upwind := range upwinds {
		u, there, here := in[int(upwind.Cell)*n:][:n], s.faceValues[int(upwind.Point)*n:][:n], s.faceValues[p*n:][:n]
		var value lanes.Vec
		for j := range u {
			value.AddScaled(there[j][0], &u[j])
		}
		for i := range out {
			out[i].AddScaled(weights[p]*here[i][0], &value)
		}
	}
}
