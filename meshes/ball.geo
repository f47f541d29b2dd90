// A ball about the origin.
// Mesh it with scripts/make-meshes, or: gmsh -3 -order 2 -clmax 0.3 -setnumber radius 4 ball.geo
SetFactory("OpenCASCADE");
DefineConstant[radius = 3];
Sphere(1) = {0, 0, 0, radius};
