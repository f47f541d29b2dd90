//! The singular values and the eigenvalues of a small dense matrix, by SLEPc's DS.

use std::{ffi::CStr, ptr, slice};

use nalgebra::{Complex, DMatrix, DVector};

use super::{
    check::{check, require},
    sys,
    vector::{all_ranks, index},
};
use crate::error::Result;

/// `matrix = left diag(values) right^T`, with falling values and orthonormal columns.
pub struct Singular {
    pub left: DMatrix<f64>,
    pub values: Vec<f64>,
    pub right: DMatrix<f64>,
}

type Eigenpair = (Complex<f64>, DVector<Complex<f64>>);

struct Dense(sys::DS);

impl Dense {
    /// The problem of this `kind` for a square matrix.
    fn new(kind: &CStr, matrix: &DMatrix<f64>) -> Result<Self> {
        let (mut dense, size, mut entries) = (Self(ptr::null_mut()), index(matrix.nrows()), ptr::null_mut());
        // SAFETY: the handle is live once it is made. Its matrix has `size` times `size` entries, by columns, until it is
        // restored.
        unsafe {
            check(sys::DSCreate(all_ranks(), &mut dense.0))?;
            check(sys::DSSetType(dense.0, kind.as_ptr()))?;
            check(sys::DSSetParallel(dense.0, sys::DS_PARALLEL_SYNCHRONIZED))?;
            check(sys::DSAllocate(dense.0, size))?;
            check(sys::DSSetDimensions(dense.0, size, 0, 0))?;
            check(sys::DSGetArray(dense.0, sys::DS_MAT_A, &mut entries))?;
            slice::from_raw_parts_mut(entries, matrix.nrows().pow(2)).copy_from_slice(matrix.as_slice());
            check(sys::DSRestoreArray(dense.0, sys::DS_MAT_A, &mut entries))?;
            check(sys::DSSetState(dense.0, sys::DS_STATE_RAW))?;
        }
        Ok(dense)
    }

    /// One of its matrices, which have the `size` that it was made with.
    fn matrix(&self, which: sys::DSMatType, size: usize) -> DMatrix<f64> {
        let mut entries = ptr::null_mut();
        // SAFETY: the handle is live, and the matrix has `size` times `size` entries until it is restored.
        unsafe {
            require(sys::DSGetArray(self.0, which, &mut entries));
            let matrix = DMatrix::from_column_slice(size, size, slice::from_raw_parts(entries, size * size));
            require(sys::DSRestoreArray(self.0, which, &mut entries));
            matrix
        }
    }
}

impl Drop for Dense {
    fn drop(&mut self) {
        // SAFETY: the handle is ours or null, and is not used again.
        require(unsafe { sys::DSDestroy(&mut self.0) });
    }
}

impl Singular {
    /// Every rank gets rank 0's decomposition, bit for bit. Collective.
    pub fn of(matrix: &DMatrix<f64>) -> Result<Self> {
        let (rows, columns) = matrix.shape();
        // Rows or columns of zeros make it square.
        let (count, size) = (rows.min(columns), rows.max(columns));
        if count == 0 {
            return Ok(Self { left: DMatrix::zeros(rows, 0), values: Vec::new(), right: DMatrix::zeros(columns, 0) });
        }
        let (dense, mut values) = (Dense::new(c"svd", &matrix.clone().resize(size, size, 0.0))?, vec![0.0; size]);
        // SAFETY: the handle is live, and `values` has room for `size`.
        unsafe {
            check(sys::DSSVDSetDimensions(dense.0, index(size)))?;
            check(sys::DSSolve(dense.0, values.as_mut_ptr(), ptr::null_mut()))?;
            check(sys::DSSynchronize(dense.0, values.as_mut_ptr(), ptr::null_mut()))?;
        }
        values.truncate(count);
        let vectors = |which, length: usize| dense.matrix(which, size).resize(length, count, 0.0);
        Ok(Self { left: vectors(sys::DS_MAT_U, rows), values, right: vectors(sys::DS_MAT_V, columns) })
    }
}

/// The eigenvalues of a real matrix, each with its eigenvector. Every rank gets rank 0's, bit for bit. Collective.
pub fn eigenpairs(matrix: &DMatrix<f64>) -> Result<Vec<Eigenpair>> {
    let size = matrix.nrows();
    if size == 0 {
        return Ok(Vec::new());
    }
    let (dense, mut real, mut imaginary) = (Dense::new(c"nhep", matrix)?, vec![0.0; size], vec![0.0; size]);
    // SAFETY: the handle is live, and there is room for `size` eigenvalues.
    unsafe {
        check(sys::DSSolve(dense.0, real.as_mut_ptr(), imaginary.as_mut_ptr()))?;
        check(sys::DSSynchronize(dense.0, real.as_mut_ptr(), imaginary.as_mut_ptr()))?;
        check(sys::DSVectors(dense.0, sys::DS_MAT_X, ptr::null_mut(), ptr::null_mut()))?;
    }
    let parts = dense.matrix(sys::DS_MAT_X, size);
    // Two conjugate vectors are stored as the real and the imaginary part of the first.
    let entry = |row: usize, k: usize| match imaginary[k] {
        0.0 => Complex::from(parts[(row, k)]),
        0.0.. => Complex::new(parts[(row, k)], parts[(row, k + 1)]),
        _ => Complex::new(parts[(row, k - 1)], -parts[(row, k)]),
    };
    Ok((0..size)
        .map(|k| (Complex::new(real[k], imaginary[k]), DVector::from_fn(size, |row, _| entry(row, k))))
        .collect())
}
