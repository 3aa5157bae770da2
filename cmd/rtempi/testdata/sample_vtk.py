"""Writes samples.csv into each folder of results: what VTK interpolates inside the cells of its last frame."""
import os
import random
import sys
from xml.etree import ElementTree

import vtk

for folder in sys.argv[1:]:
    name = ElementTree.parse(os.path.join(folder, "solution.pvd")).findall(".//DataSet")[-1].get("file")
    reader = vtk.vtkXMLPUnstructuredGridReader() if name.endswith(".pvtu") else vtk.vtkXMLUnstructuredGridReader()
    reader.SetFileName(os.path.join(folder, name))
    reader.Update()
    grid = reader.GetOutput()
    assert grid.GetPointData().GetArray("flux_g2").GetNumberOfComponents() == 3
    assert all(grid.GetCellData().HasArray(label) for label in ("material", "rank", "limited"))
    fields = [grid.GetPointData().GetArray(field) for field in ("mean_intensity_g1", "intensity_2_g1")]
    random.seed(1)
    with open(os.path.join(folder, "samples.csv"), "w") as table:
        print("x,y,z,mean,direction", file=table)
        for index in list(range(grid.GetNumberOfCells())) * 3:
            cell = grid.GetCell(index)
            dim = cell.GetCellDimension()
            assert cell.GetCellType() == {1: 68, 2: 69, 3: 71}[dim]
            shares = [0.05 + random.random() for _ in range(dim + 1)]
            inside = [share / sum(shares) for share in shares[1:]] + [0] * (3 - dim)
            point, weights = [0.0] * 3, [0.0] * cell.GetNumberOfPoints()
            cell.EvaluateLocation(vtk.reference(0), inside, point, weights)
            values = [sum(w * field.GetValue(cell.GetPointId(k)) for k, w in enumerate(weights)) for field in fields]
            print(*point, *values, sep=",", file=table)
