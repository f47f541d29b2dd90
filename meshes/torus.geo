// A torus about the z axis: a tube whose centre line is a circle of the given radius.
// Mesh it with scripts/make-meshes, or: gmsh -3 -order 2 -clmax 0.3 -setnumber radius 4 torus.geo
SetFactory("OpenCASCADE");
DefineConstant[radius = 3, tube = 1];
Torus(1) = {0, 0, 0, radius, tube};
// Larger cells than these are tangled on the inner side.
Field[1] = MathEval;
Field[1].F = Sprintf("%g", 0.6 * tube);
Background Field = 1;
