#!/usr/bin/env bash
# Solves a problem on one node. If time runs out, submit it again: it goes on from its checkpoint.
#
#   sbatch --ntasks=32 jobs/one-node.sbatch PROBLEM.toml [OPTIONS OF solve]
#
#SBATCH --job-name=condensate
#SBATCH --nodes=1
#SBATCH --ntasks=2
#SBATCH --time=01:00:00

# ---- Site settings: edit this block. Remove one # to switch a line on. ----
##SBATCH --account=my-project
##SBATCH --partition=compute
#module load openmpi hdf5 petsc slepc
#export SLURM_MPI_TYPE=pmix # one of `srun --mpi=list`, if the default does not suit your MPI
condensate=${CONDENSATE:-condensate}
# ---- End of the site settings. ----

exec srun "$condensate" solve "$@"
