// A cylinder along z, centred on the origin.
// Mesh it with scripts/make-meshes, or: gmsh -3 -order 2 -clmax 0.3 -setnumber radius 4 cylinder.geo
SetFactory("OpenCASCADE");
DefineConstant[radius = 2, length = 5];
Cylinder(1) = {0, 0, -length / 2, 0, 0, length, radius};
