//go:build !generate

package kernel

import "golang.org/x/sys/cpu"

var hasVector = cpu.X86.HasAVX2 && cpu.X86.HasFMA && cpu.X86.HasBMI1 && cpu.X86.HasBMI2

// vectorKernelsOf returns the generated kernels of an element, or nil.
func vectorKernelsOf(dim, degree int) *vectorKernels {
	return map[[2]int]*vectorKernels{
		{1, 1}: {solveLine1, solveVaryingLine1, (*Set).solveWavefront, advanceLine1, limitLine1, extremesLine1},
		{1, 2}: {solveLine2, solveVaryingLine2, (*Set).solveWavefront, advanceLine2, limitLine2, extremesLine2},
		{2, 1}: {solveTriangle1, solveVaryingTriangle1, solveWavefrontTriangle1, advanceTriangle1, limitTriangle1, extremesTriangle1},
		{2, 2}: {solveTriangle2, solveVaryingTriangle2, solveWavefrontTriangle2, advanceTriangle2, limitTriangle2, extremesTriangle2},
		{3, 1}: {solveTetrahedron1, solveVaryingTetrahedron1, solveWavefrontTetrahedron1, advanceTetrahedron1, limitTetrahedron1, extremesTetrahedron1},
		{3, 2}: {solveTetrahedron2, solveVaryingTetrahedron2, solveWavefrontTetrahedron2, advanceTetrahedron2, limitTetrahedron2, extremesTetrahedron2},
	}[[2]int{dim, degree}]
}
