// A disc about the origin.
// Mesh it with scripts/make-meshes, or: gmsh -2 -order 2 -clmax 0.3 -setnumber radius 4 disc.geo
SetFactory("OpenCASCADE");
DefineConstant[radius = 3];
Disk(1) = {0, 0, 0, radius};
