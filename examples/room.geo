// An L-shaped room with a pillar, a window, and a bank of fog. Mesh it with: gmsh -2 room.geo
size = 0.07;

Point(1) = {0, 0, 0, size};     Point(2) = {1.2, 0, 0, size};   Point(3) = {2, 0, 0, size};
Point(4) = {2, 1, 0, size};     Point(5) = {1.5, 1, 0, size};   Point(6) = {1, 1, 0, size};
Point(7) = {1, 2, 0, size};     Point(8) = {0, 2, 0, size};
Point(9) = {0, 0.8, 0, size};   Point(10) = {0, 0.2, 0, size};
For i In {1:10}
  Line(i) = {i, i % 10 + 1};
EndFor
Line(11) = {2, 5};  // the edge of the fog

Point(11) = {0.6, 0.5, 0, size};  // the pillar
Point(12) = {0.72, 0.5, 0, size}; Point(13) = {0.6, 0.62, 0, size};
Point(14) = {0.48, 0.5, 0, size}; Point(15) = {0.6, 0.38, 0, size};
Circle(12) = {12, 11, 13}; Circle(13) = {13, 11, 14}; Circle(14) = {14, 11, 15}; Circle(15) = {15, 11, 12};

Curve Loop(1) = {1, 11, 5:10};
Curve Loop(2) = {12:15};
Curve Loop(3) = {2:4, -11};
Plane Surface(1) = {1, 2};
Plane Surface(2) = {3};

// These names are what the deck refers to.
Physical Surface("air") = {1};
Physical Surface("fog") = {2};
Physical Curve("window") = {9};
Physical Curve("pillar") = {12:15};
Physical Curve("walls") = {1:8, 10};
