//! What a laboratory measures of a cloud, or of one of its components.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use super::{integrals::integral, modulation, periodic::Period, winding};
use crate::{problem::Problem, terms::State};

/// A part of the summary. Each list has one entry an axis, and is empty in the summaries of earlier versions.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Measurements {
    /// Those of `[observables]`, in their order. One that is not finite is null.
    #[serde(skip_serializing_if = "Map::is_empty")]
    pub observables: Map<String, Value>,
    /// Leggett's upper bound, along the periodic axes.
    pub superfluid_fraction: Vec<Option<f64>>,
    pub contrast: Vec<Option<f64>>,
    pub period: Vec<Option<f64>>,
    /// The turns of the phase around a ring.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub winding: Option<i32>,
    /// Those along the periodic axes, if there are any and the state is complex.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub periodic_winding: Vec<Option<i32>>,
}

impl Measurements {
    /// `centre` and `width` come as the box is cut, and are replaced along its periodic axes. Collective.
    pub fn of(problem: &Problem, u: &State, centre: &mut [f64], width: &mut [f64]) -> Self {
        let periods = Vec::from_iter((0..centre.len()).map(|axis| Period::of(u, axis)));
        for (axis, period) in periods.iter().enumerate() {
            period.iter().for_each(|period| [centre[axis], width[axis]] = period.centre_and_width());
        }
        let (modulations, has_phase) = (modulation::along_axes(u), u.shape().is_complex && u.shape().components == 1);
        let wound_axes = if has_phase && periods.iter().any(Option::is_some) { 0..centre.len() } else { 0..0 };
        let observables =
            problem.observables.iter().map(|(name, function)| (name.clone(), json!(integral(function, u))));
        Self {
            observables: observables.collect(),
            superfluid_fraction: periods
                .iter()
                .map(|period| period.as_ref().map(Period::superfluid_fraction))
                .collect(),
            contrast: modulations.iter().map(|found| found.map(|it| it.contrast)).collect(),
            period: modulations.iter().map(|found| found.map(|it| it.period)).collect(),
            winding: has_phase.then(|| winding::around_hole(u, centre, width)).flatten(),
            periodic_winding: wound_axes.map(|axis| winding::along_axis(u, centre, axis)).collect(),
        }
    }
}
