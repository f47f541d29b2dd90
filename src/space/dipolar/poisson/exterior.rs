//! Free space beyond a wall, as a few linear elements.
//!
//! A potential that varies along the wall with wavenumber k decays beyond it as `exp(-k x)`. Linear elements of lengths
//! `2 / k_j`, integrated by the midpoint rule, reflect only the share `prod_j ((k - k_j) / (k + k_j))^2` of it (Guddati
//! and Tassoulas, J. Comput. Acoust. 8, 139, 2000; Asvadurov, Druskin, Guddati and Knizhnerman, SIAM J. Numer. Anal.
//! 41, 287, 2003). So a dozen nodes do what would take forty in ordinary cells.

/// The wavenumbers that are tried lie this factor apart. Those that are chosen lie about twofold apart.
const STEP: f64 = 1.05;

/// The lengths of the elements, shortest first, that leave the dipolar energy off by about `tolerance` times
/// the integral of n^2, or ten times that for a cloud that fills its box.
/// `sides` are those of the box, and `spacing` is the mean distance of the nodes in the wall's cell.
pub fn outer_cells(sides: [f64; 3], spacing: f64, tolerance: f64) -> Vec<f64> {
    // The most of the energy that the wavenumbers about k can hold. Long waves hold only their share of the cloud's
    // spectrum. Short ones reach the wall only from the density next to it, which vanishes there as x^2.
    let share = |k: f64| {
        let long: f64 = sides.iter().map(|side| (k * side / 4.0).min(1.0)).product();
        long * (4.0 * k * spacing).powi(-6).min(1.0)
    };
    let (lowest, highest) = (tolerance.cbrt() / sides.into_iter().fold(0.0, f64::max), 100.0 / spacing);
    let wavenumbers = std::iter::successors(Some(lowest), |k| Some(k * STEP).filter(|&k| k < highest));
    let mut errors: Vec<(f64, f64)> = wavenumbers.map(|k| (k, share(k))).collect();
    let mut lengths = Vec::new();
    // Each element takes away the largest error that is left, so the k_j are weighted Leja points.
    while let Some(&(worst, error)) = errors.iter().max_by(|a, b| a.1.total_cmp(&b.1))
        && (error > tolerance || lengths.is_empty())
    {
        lengths.push(2.0 / worst);
        errors.iter_mut().for_each(|(k, error)| *error *= ((*k - worst) / (*k + worst)).powi(2));
    }
    lengths.sort_by(f64::total_cmp);
    lengths
}
