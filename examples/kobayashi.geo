// Problem 3 of Kobayashi's benchmarks, NEA/NSC/DOC(2000)4: a duct with two bends through a shield.
// Mesh it with: gmsh -3 kobayashi.geo
SetFactory("OpenCASCADE");

Box(1) = {0, 0, 0, 10, 10, 10};     // source
Box(2) = {0, 10, 0, 10, 50, 10};    // the four legs of the duct
Box(3) = {10, 50, 0, 30, 10, 10};
Box(4) = {30, 50, 10, 10, 10, 30};
Box(5) = {30, 60, 30, 10, 40, 10};
Box(6) = {0, 0, 0, 60, 100, 60};

// Fragments share their faces. The small boxes keep their numbers, and the rest of the large one comes last.
pieces() = BooleanFragments{ Volume{1:6}; Delete; }{};
Physical Volume("source") = {1};
Physical Volume("duct") = {2:5};
Physical Volume("shield") = {pieces(5)};

MeshSize{ PointsOf{ Volume{:}; } } = 12;
MeshSize{ PointsOf{ Volume{2:5}; } } = 6;
MeshSize{ PointsOf{ Volume{1}; } } = 3.5;
