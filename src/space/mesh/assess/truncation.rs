//! The energy that each cell would gain from the next degree: a hierarchical indicator (Bank and Smith, SIAM J. Numer.
//! Anal. 30, 921, 1993).
//!
//! The defect r of a solved state vanishes on the elements' own polynomials, so what the next degree sees of it is
//! short waves. For those the diagonal D stands in for the operator, and the gain is about the sum of `r_i^2 / D_i`.

use super::{
    super::{
        batch::{Dense, LANES},
        cells::{adjugate, dot},
        flow::weighted_velocity,
        integrals::{Metric, gather, gradients, in_lane, scatter},
        layout::Layout,
        operator::Operator,
    },
    local::Locals,
};
use crate::{
    petsc::{Krylov, Ksp},
    space::{Integrand, algebra::add_in_squares},
};

/// The defect's long waves are taken out if they make up this part of the sum.
const LONG_WAVES: f64 = 0.05;
const MASS_TOLERANCE: f64 = 1e-7;

/// For each of this rank's cells. Collective.
pub fn truncation(operator: &Operator, locals: &Locals, integrand: Integrand) -> Vec<f64> {
    let Operator { world, cells, layout, integrals, .. } = operator;
    let richer = Layout::new(*world, cells, layout.basis.degree + 1);
    let plain = gains(operator, &richer, test(operator, &richer, locals, &[], integrand));

    // A field that is not solved, such as a sum of modes, has a defect on its own elements too. So has one whose equation
    // has a further term, such as a Rabi coupling. That is no error of theirs.
    let (Defect { planes, .. }, diagonal) =
        (test(operator, layout, locals, &[], integrand), operator.stiffness_diagonal());
    let own: f64 =
        planes.iter().flat_map(|defect| defect.iter().zip(&diagonal)).map(|(r, entry)| r * (r / entry)).sum();
    let [own, all] = world.sums([integrand.mass * own, plain.iter().sum()]);
    if own <= LONG_WAVES * all {
        return plain;
    }
    let mut lumped = diagonal;
    operator.moments(&integrals.squares(), None, &mut lumped);
    let mass = |x: &[f64], load: &mut [f64]| operator.load(x, load, |_, _| ());
    let jacobi = |load: &[f64], x: &mut [f64]| (0..x.len()).for_each(|node| x[node] = load[node] / lumped[node]);
    let long_waves = |defect: &Vec<f64>| {
        let mut field = vec![0.0; defect.len()];
        let mut ksp = Ksp::new(layout.owned, Krylov::Cg(MASS_TOLERANCE), c"mesh_mass_").ok()?;
        ksp.solve(&mass, &jacobi, defect, &mut field, &|| false).ok()?;
        Some(layout.local(&field))
    };
    // With the long waves left in, the indicator is only too large.
    let long_waves: Option<Vec<_>> = planes.iter().map(long_waves).collect();
    long_waves.map_or(plain, |waves| gains(operator, &richer, test(operator, &richer, locals, &waves, integrand)))
}

/// r for each plane, and D, as loads.
struct Defect {
    planes: Vec<Vec<f64>>,
    diagonal: Vec<f64>,
}

/// Shares the gain of each node of `richer` among its cells. Collective.
fn gains(operator: &Operator, richer: &Layout, Defect { planes, diagonal }: Defect) -> Vec<f64> {
    let mut sharers = vec![0.0; richer.len()];
    richer.of_cells.iter().for_each(|&node| sharers[node as usize] += 1.0);
    let sharers = collected(richer, &sharers);
    let square = |node: usize| planes.iter().map(|defect| defect[node].powi(2)).sum::<f64>();
    let gains =
        richer.local(&Vec::from_iter((0..richer.owned).map(|node| square(node) / diagonal[node] / sharers[node])));
    (0..operator.cells.len()).map(|cell| richer.of_cell(cell).iter().map(|&node| gains[node as usize]).sum()).collect()
}

/// Collective.
fn collected(layout: &Layout, local: &[f64]) -> Vec<f64> {
    let mut load = vec![0.0; layout.owned];
    layout.collect(local, &mut load);
    load
}

/// Tests the equation with the functions of `richer`. `long_waves` is empty, or holds for each plane a local array that is
/// taken from its defect. Collective.
fn test(
    operator: &Operator,
    richer: &Layout,
    locals: &Locals,
    long_waves: &[Vec<f64>],
    integrand: Integrand,
) -> Defect {
    let Operator { cells, layout, integrals, .. } = operator;
    let (rule, dimension) = (&integrals.rule, cells.shape().dimension());
    let (mut metric, own_slopes) = (Metric::new(&cells.map, rule), gradients(&layout.basis, rule));
    // At each point, a test function enters r by its value and its slopes, and D by their products.
    let pairs = Vec::from_iter((0..dimension).flat_map(|a| (0..=a).map(move |b| (a, b))));
    let (mut linear, mut quadratic) = (vec![Vec::new(); richer.basis.len()], vec![Vec::new(); richer.basis.len()]);
    for &(point, _) in rule {
        for (function, (value, slope)) in richer.basis.at(point).enumerate() {
            linear[function].extend([value].iter().chain(&slope[..dimension]));
            quadratic[function].push(value * value);
            quadratic[function]
                .extend(pairs.iter().map(|&(a, b)| slope[a] * slope[b] * if a == b { 1.0 } else { 2.0 }));
        }
    }
    let [linear, quadratic] = [linear, quadratic].map(Dense::from_rows);

    let (lanes, count) = (|count: usize| vec![[0.0; LANES]; count], locals.planes.len());
    let (mut nodal, mut tested) = (lanes(layout.basis.len()), lanes(richer.basis.len()));
    let [mut amplitude, mut mean_field, mut background] = [(); 3].map(|()| lanes(rule.len()));
    let [mut values, mut known, mut slopes, mut of_defects] =
        [rule.len(), rule.len(), own_slopes.rows, linear.columns].map(|length| vec![lanes(length); count]);
    let mut of_diagonal = lanes(quadratic.columns);
    let (mut defects, mut diagonal) = (vec![vec![0.0; richer.len()]; count], vec![0.0; richer.len()]);
    let batches = layout.of_cells.chunks(LANES * nodal.len()).zip(richer.of_cells.chunks(LANES * tested.len()));
    for (batch, (nodes, richer_nodes)) in batches.enumerate() {
        metric.load(cells, batch);
        for (local, values) in long_waves.iter().zip(&mut known).chain(locals.background.iter().zip([&mut background]))
        {
            gather(nodes, local, &mut nodal);
            integrals.values.times(&nodal, values);
        }
        for (local, (values, slopes)) in locals.planes.iter().zip(values.iter_mut().zip(&mut slopes)) {
            gather(nodes, local, &mut nodal);
            integrals.values.times(&nodal, values);
            own_slopes.times(&nodal, slopes);
        }
        amplitude.copy_from_slice(&values[0]);
        values[1..].iter().for_each(|plane| add_in_squares(amplitude.as_flattened_mut(), plane.as_flattened()));
        (integrand.nonlinear.derivative)(amplitude.as_flattened(), mean_field.as_flattened_mut());
        for (point, of_diagonal) in of_diagonal.chunks_mut(1 + pairs.len()).enumerate() {
            let jacobians = metric.at(point);
            for lane in 0..LANES {
                let entry = batch * integrals.stride() + point * LANES + lane;
                let (weight, mean_field) = (integrals.weights[entry], mean_field[point][lane]);
                let excess =
                    integrand.potential.coefficient[entry] + background[point][lane] + mean_field - integrand.level;
                // The second derivative of a quartic term is three times its mean field.
                of_diagonal[0][lane] = weight * (excess + 2.0 * mean_field).max(0.0);
                let (determinant, rows) = adjugate(&in_lane(&jacobians, lane));
                let scale = 0.5 * rule[point].1 / (determinant * integrand.mass);
                let tensor = |a: usize, b: usize| scale * dot(rows[a], rows[b]);
                of_diagonal[1..].iter_mut().zip(&pairs).for_each(|(entry, &(a, b))| entry[lane] = tensor(a, b));
                for (plane, of_defect) in of_defects.iter_mut().enumerate() {
                    let of_defect = &mut of_defect[point * (1 + dimension)..][..=dimension];
                    let slopes = &slopes[plane][point * dimension..];
                    of_defect[0][lane] = weight * (excess * values[plane][point][lane] - known[plane][point][lane]);
                    for (a, flux) in of_defect[1..].iter_mut().enumerate() {
                        flux[lane] = (0..dimension).map(|b| tensor(a, b) * slopes[b][lane]).sum();
                    }
                }
            }
        }
        // The drift need not vanish on the wall, so it cannot pass for long waves.
        if let Some(drift) = integrand.drift.filter(|_| count == 2) {
            let velocity = weighted_velocity(operator, &metric, batch, drift);
            for (plane, factor) in [(0, -1.0), (1, 1.0)] {
                for (index, (v, slope)) in velocity.iter().zip(&slopes[1 - plane]).enumerate() {
                    let value = &mut of_defects[plane][index / dimension * (1 + dimension)];
                    (0..LANES).for_each(|lane| value[lane] += factor * v[lane] * slope[lane]);
                }
            }
        }
        let all = of_defects.iter().map(|factors| (&linear, factors)).chain([(&quadratic, &of_diagonal)]);
        for ((table, factors), sums) in all.zip(defects.iter_mut().chain([&mut diagonal])) {
            table.times(factors, &mut tested);
            scatter(richer_nodes, &tested, sums);
        }
    }
    let planes = defects.iter().map(|local| collected(richer, local)).collect();
    Defect { planes, diagonal: collected(richer, &diagonal) }
}
