// The space between two spheres about the origin.
// Mesh it with scripts/make-meshes, or: gmsh -3 -order 2 -clmax 0.3 -setnumber radius 4 shell.geo
SetFactory("OpenCASCADE");
DefineConstant[radius = 3, inner = 2];
Sphere(1) = {0, 0, 0, radius};
Sphere(2) = {0, 0, 0, inner};
BooleanDifference(3) = {Volume{1}; Delete;}{Volume{2}; Delete;};
