#include "shim.h"

PetscErrorCode CondensateEventBegin(PetscLogEvent event) { return PetscLogEventBegin(event, 0, 0, 0, 0); }

PetscErrorCode CondensateEventEnd(PetscLogEvent event, double flops) {
  PetscErrorCode code = PetscLogFlops(flops);
  return code ? code : PetscLogEventEnd(event, 0, 0, 0, 0);
}

PetscErrorCode CondensateShellSetMult(Mat shell, PetscErrorCode (*mult)(Mat, Vec, Vec)) {
  return MatShellSetOperation(shell, MATOP_MULT, (void (*)(void))mult);
}

PetscErrorCode CondensateCallbackFailed(void) { return PETSC_ERR_LIB; }

MPI_Op CondensateReplace(void) { return MPI_REPLACE; }
