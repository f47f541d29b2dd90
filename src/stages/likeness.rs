//! Whether Newton's method has ended at the kind of state that its start was.

use crate::{observables::vortices, points::Points, terms::State};

/// Two states differ if the mean of `exp(i (difference of their phases))` over the atoms is smaller than this.
const LEAST_AGREEMENT: f64 = 0.5;
/// Signs are read at so many points of a line, where the state has at least this part of its largest value there.
const SAMPLES: usize = 500;
const LEAST_VALUE: f64 = 0.02;
/// The lines pass this part of the cloud's width beside its centre, where nodes tend to lie.
const OFFSET: f64 = 0.37;

/// How `state` differs from `start`, if it does. `scale` is that of its energy. Collective.
pub fn difference(start: &State, state: &State, scale: f64) -> Option<String> {
    (0..state.shape().components).find_map(|j| {
        let (start, state) = (&*start.component(j), &*state.component(j));
        let (what, [before, after]) = match state.shape().is_complex {
            true => ("vortices", [start, state].map(|it| vortices::find(it, scale).len())),
            false => ("changes of sign", sign_changes(start, state)),
        };
        let counts = (before != after).then(|| format!("the number of its {what} is {after}, and was {before}"));
        counts
            .or((agreement(start, state) < LEAST_AGREEMENT).then(|| "its phase is another in much of the cloud".into()))
    })
}

fn agreement(start: &State, state: &State) -> f64 {
    let (start, state, mut sums) = (start.made_complex(), state.made_complex(), [0.0; 3]);
    let (before, after) = (start.planes(), state.planes());
    for (node, mass) in state.space().lumped_mass().into_iter().enumerate() {
        let angle = after[1][node].atan2(after[0][node]) - before[1][node].atan2(before[0][node]);
        let atoms = mass * (after[0][node].powi(2) + after[1][node].powi(2));
        sums = [sums[0] + atoms * angle.cos(), sums[1] + atoms * angle.sin(), sums[2] + atoms];
    }
    let [cosine, sine, all] = state.space().world().sums(sums);
    if all > f64::EPSILON { cosine.hypot(sine) / all } else { 1.0 }
}

/// Those of two real fields, on one line along each axis through the cloud of the second.
fn sign_changes(start: &State, state: &State) -> [usize; 2] {
    let (space, [centre, width], mut counts) = (state.space(), state.centre_and_width(), [0; 2]);
    for (axis, [low, high]) in space.bounds().into_iter().enumerate() {
        let mut line = [0, 1, 2].map(|a| vec![centre.get(a).map_or(0.0, |centre| centre + OFFSET * width[a])]);
        line[axis] = (0..SAMPLES).map(|k| low + (high - low) * (k as f64 + 0.5) / SAMPLES as f64).collect();
        let values = [start, state].map(|it| space.sample(it, &Points::Lattice(line.clone())));
        let least = LEAST_VALUE * values[1].iter().fold(0.0, |most, value| value.abs().max(most));
        for (count, own) in counts.iter_mut().zip(&values) {
            let seen =
                own.iter().zip(&values[1]).filter(|(own, value)| value.abs() > least && own.abs() > 1e-3 * least);
            *count +=
                Vec::from_iter(seen.map(|(own, _)| *own > 0.0)).windows(2).filter(|signs| signs[0] != signs[1]).count();
        }
    }
    counts.map(|count| space.world().max(count))
}
