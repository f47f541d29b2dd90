# All that builds and runs Condensate, with no root and no modules. See docs/cluster.md.
#
#   micromamba create --file environment.yml        (or: conda env create --file environment.yml)
#   micromamba activate condensate
#   cargo install --locked --path . --root "$CONDA_PREFIX"
name: condensate
channels:
  - conda-forge
  - nodefaults
dependencies:
  - mpich
  - petsc >=3.18 real_*
  - slepc >=3.18 real_*
  - hdf5 * mpi_mpich_*
  - fftw
  - libblas * *openblas
  # For the build only.
  - rust >=1.89
  - c-compiler
  - clang
  - libclang
  - pkg-config
