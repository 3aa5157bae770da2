package sweep

import (
	"math"
	"slices"

	"github.com/rtempi/rtempi/internal/diffusion"
	"github.com/rtempi/rtempi/internal/kernel"
	"github.com/rtempi/rtempi/internal/lanes"
)

// synthetic is diffusion synthetic acceleration. The error that a sweep leaves in a thick scatterer is
// nearly isotropic, and obeys a diffusion equation whose source is σs times the sweep's change of J.
type synthetic struct {
	space *diffusion.Space
	// groups holds the equation of each group that needs one, for its scattering into itself.
	groups []*diffusion.Operator
	// grey is one equation for all groups, where light scatters to and fro between them. Its solution
	// is shared out by spectra, as [cell][group].
	grey    *diffusion.Operator
	spectra []float64
}

// A diffusion solve costs as much as several sweeps. It pays from this scattering ratio on, in a
// scatterer that is at least so many mean free paths wide.
const (
	diffusiveRatio = 0.95
	diffusiveDepth = 4
)

// cellMeans is the mean cross sections of one cell, by group.
type cellMeans struct {
	// total includes 1/(c Δt). transport is total less the forward part of the scattering.
	total, transport, within, away []float64
}

func (s *Solver) meansOf(m *cellMeans, c int) *material {
	material := &s.medium.materials[s.part.Mesh.Regions[c]]
	groups := s.problem.Groups
	clear(resize(&m.within, groups))
	clear(resize(&m.away, groups))
	for t := range material.transfers {
		transfer := &material.transfers[t]
		if sigma := s.medium.mean(&transfer.coefficient, c); transfer.from == transfer.to {
			m.within[transfer.from] = sigma
		} else {
			m.away[transfer.from] += sigma
		}
	}
	m.total, m.transport = m.total[:0], m.transport[:0]
	for g := range groups {
		m.total = append(m.total, s.medium.mean(&material.total[g], c)+s.inertia[g])
		if m.transport = append(m.transport, m.total[g]); len(material.legendre) > 1 {
			m.transport[g] -= material.legendre[1] / 3 * m.within[g]
		}
	}
	return material
}

// prepareDiffusion assembles the equations that the present cross sections call for.
func (s *Solver) prepareDiffusion() {
	y, owned, dim := &s.synthetic, s.part.Owned, float64(s.element.Dim())
	y.groups, y.grey = nil, nil
	if s.options.PlainIteration || s.ratio < diffusiveRatio {
		return
	}
	if y.space == nil {
		y.space = diffusion.NewSpace(s.part, s.element, s.workers)
	}
	// In a void D would be infinite, but light crosses no more than the domain.
	leastTransport := math.Pow(s.integrate(func(int) float64 { return 1 }), -1/dim)
	newMedium := func() diffusion.Medium {
		return diffusion.Medium{Diffusivity: make([]float64, owned), Absorption: make([]float64, owned), Leakage: s.leakage}
	}
	media, depths, grey := make([]diffusion.Medium, s.problem.Groups), make([][]float64, s.problem.Groups), newMedium()
	for g := range media {
		media[g], depths[g] = newMedium(), make([]float64, owned)
	}
	upscatters := s.upscatters()
	y.spectra = make([]float64, owned*s.problem.Groups)
	var means cellMeans
	known := map[*material][]float64{}
	for c := range owned {
		material := s.meansOf(&means, c)
		if upscatters && (known[material] == nil || material.varies()) {
			known[material] = s.slowestSpectrum(material, &means, c)
		}
		copy(y.spectra[c*s.problem.Groups:], known[material])
		for g, medium := range media {
			medium.Diffusivity[c] = 1 / (3 * max(means.transport[g], leastTransport))
			medium.Absorption[c] = max(means.total[g]-means.within[g], 0)
			if scattered := means.within[g] + means.away[g]; scattered >= diffusiveRatio*means.total[g] {
				depths[g][c] = math.Pow(scattered, dim)
			}
			share := y.spectra[c*s.problem.Groups+g]
			grey.Diffusivity[c] += share * medium.Diffusivity[c]
			grey.Absorption[c] += share * max(medium.Absorption[c]-means.away[g], 0)
		}
	}
	y.groups = make([]*diffusion.Operator, len(media))
	for g, medium := range media {
		if s.integrate(func(c int) float64 { return depths[g][c] }) >= math.Pow(diffusiveDepth, dim) {
			y.groups[g] = y.space.Assemble(s.vertices, medium)
		}
	}
	if upscatters && slices.ContainsFunc(y.groups, func(o *diffusion.Operator) bool { return o != nil }) {
		y.grey = y.space.Assemble(s.vertices, grey)
	}
}

func (s *Solver) upscatters() bool {
	return slices.ContainsFunc(s.medium.materials, func(m material) bool {
		return slices.ContainsFunc(m.transfers, func(t transfer) bool { return t.to < t.from })
	})
}

// slowestSpectrum returns the shares of the groups in the mode that converges last in an infinite
// medium once scattering within each group is solved for. It uses the power method, shifted by 1.
func (s *Solver) slowestSpectrum(material *material, means *cellMeans, c int) []float64 {
	spectrum := slices.Repeat([]float64{1 / float64(len(means.total))}, len(means.total))
	for range 100 {
		next, sum := slices.Clone(spectrum), 0.0
		for t := range material.transfers {
			transfer := &material.transfers[t]
			if removal := means.total[transfer.to] - means.within[transfer.to]; transfer.from != transfer.to && removal > 0 {
				next[transfer.to] += s.medium.mean(&transfer.coefficient, c) * spectrum[transfer.from] / removal
			}
		}
		for _, share := range next {
			sum += share
		}
		for g, share := range next {
			spectrum[g] = share / sum
		}
	}
	return spectrum
}

// returned is the share of its outflow that a boundary sends back.
func (b *Boundary) returned() float64 { return max(b.Reflectance, float64(bit(b.Mirror))) }

// leakage is Marshak's condition for a boundary face.
func (s *Solver) leakage(cell, face int) float64 {
	share := s.problem.Boundaries[s.part.Mesh.Tags[s.part.Mesh.Face(cell, face)]].returned()
	return (1 - share) / (1 + share) / 2
}

// correct adds the diffusion estimate of the remaining error to the change that a sweep made.
func (s *Solver) correct(change []float64) {
	y, n := &s.synthetic, s.element.Size()
	if y.groups == nil {
		return
	}
	correction := make([]float64, s.part.Owned*n)
	source := func(wanted func(t *transfer) bool) {
		clear(correction)
		runs(s.part.Mesh.Regions, 0, s.part.Owned, func(region, lo, hi int) {
			for i := range s.medium.materials[region].transfers {
				if t := &s.medium.materials[region].transfers[i]; wanted(t) {
					s.addProduct(correction, s.row(change, t.from, 0), &t.coefficient, 1, lo, hi)
				}
			}
		})
	}
	for g, operator := range y.groups {
		if operator != nil {
			source(func(t *transfer) bool { return t.from == g && t.to == g })
			s.addWallSource(correction, change, g)
			s.stiffen(operator, g)
			operator.Solve(correction)
			s.addCorrection(change, g, correction, func(int) float64 { return 1 })
		}
	}
	if y.grey != nil {
		source(func(t *transfer) bool { return t.from != t.to })
		s.stiffen(y.grey, 0)
		y.grey.Solve(correction)
		for g := range y.groups {
			s.addCorrection(change, g, correction, func(c int) float64 { return y.spectra[c*len(y.groups)+g] })
		}
	}
}

// addWallSource adds the flow by which the change of the walls' traces would light the next sweep.
func (s *Solver) addWallSource(source, change []float64, group int) {
	n, faceSize := s.element.Size(), s.kernels.FaceSize
	for i := range s.boundary.open {
		face := &s.boundary.open[i]
		if face.wall == nil {
			continue
		}
		var trace, lifted [kernel.MaxSize]lanes.Vec
		for m, direction := range s.problem.Ordinates.Directions {
			if flow := s.cells[face.cell].Flow(&direction, face.face); flow < 0 {
				for k, value := range s.wallTrace(change, face, channel{direction: m, group: group}) {
					trace[k][0] -= s.problem.Ordinates.Weights[m] * flow * value
				}
			}
		}
		s.kernels.Lift(lifted[:n], trace[:faceSize], face.face, 2/(1+s.problem.Boundaries[face.tag].returned()))
		for j := range n {
			source[face.cell*n+j] += lifted[j][0]
		}
	}
}

// addCorrection adds share(cell) × an isotropic correction to J and to the walls' traces in one group.
func (s *Solver) addCorrection(change []float64, group int, correction []float64, share func(cell int) float64) {
	n, faceSize, mean := s.element.Size(), s.kernels.FaceSize, s.row(change, group, 0)
	for c := range s.part.Owned {
		for i, factor := c*n, share(c); i < (c+1)*n; i++ {
			mean[i] += factor * correction[i]
		}
	}
	for _, face := range s.boundary.open {
		if face.wall == nil {
			continue
		}
		var u, trace [kernel.MaxSize]lanes.Vec
		for j := range n {
			u[j][0] = share(face.cell) * s.problem.Boundaries[face.tag].returned() * correction[face.cell*n+j]
		}
		s.kernels.Trace(trace[:], u[:n], face.face)
		traces := change[face.offset+group*face.wall.count*faceSize:][:face.wall.count*faceSize]
		for k := range traces {
			traces[k] += trace[k%faceSize][0]
		}
	}
}

// stiffen allows for the limiter. Where it acts it holds the shape of the solution, so the higher modes
// are not slow there, and the full correction would overshoot. Damping them is only a rough model: it
// starts light, which is best for most problems, and grows if the iteration drags on.
func (s *Solver) stiffen(operator *diffusion.Operator, group int) {
	const lightest, heaviest, patience = 0.03, 0.3, 20
	drag := float64(s.iteration.sweeps) / patience
	strength := min(lightest*max(drag*drag, 1), heaviest) / float64(len(s.slots))
	operator.Stiffen(func(c int) float64 {
		total := s.medium.mean(&s.medium.materials[s.part.Mesh.Regions[c]].total[group], c)
		return strength * float64(s.limitedCounts[c]) * s.volumes[c] * total
	})
}
