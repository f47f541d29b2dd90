// The ring between two circles about the origin.
// Mesh it with scripts/make-meshes, or: gmsh -2 -order 2 -clmax 0.3 -setnumber radius 4 annulus.geo
SetFactory("OpenCASCADE");
DefineConstant[radius = 3, inner = 1];
Disk(1) = {0, 0, 0, radius};
Disk(2) = {0, 0, 0, inner};
BooleanDifference(3) = {Surface{1}; Delete;}{Surface{2}; Delete;};
