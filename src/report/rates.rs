//! What `rates` leaves for people and scripts: its JSON, table, CSV and figure.

use serde::Serialize;

use super::{
    plot::{Axis, Plot, Series, panels},
    table::{self, line},
};
use crate::{ground::Row, rates::Prediction, summary::Summary};

/// `status`, `iterations` and `residual` are the studied iteration's. The state is the reference ground state.
#[derive(Default, Serialize)]
pub struct Rates {
    #[serde(flatten)]
    pub summary: Summary,
    pub tau: Option<f64>,
    pub shift: Option<f64>,
    #[serde(flatten)]
    pub prediction: Prediction,
    pub observed_rate: Option<f64>,
    /// `observed_rate` is the mean contraction from the first of these iterates to the second.
    pub observed_between: Option<[usize; 2]>,
    pub reference_residual: Option<f64>,
    /// Sentences on how to read the rates.
    pub notes: Vec<String>,
    pub contraction: Vec<f64>,
    /// The H1 error of each iterate.
    #[serde(skip)]
    pub errors: Vec<f64>,
    #[serde(skip)]
    pub history: Vec<Row>,
    /// The method and its parameter, in words.
    #[serde(skip)]
    pub title: String,
}

fn short(value: f64) -> String {
    if (1e-3..1e4).contains(&value) { format!("{value:.5}") } else { format!("{value:.3e}") }
}

impl Rates {
    pub fn table(&self) -> String {
        let Prediction { predicted_rate, bound, iterations_per_digit, weight_supremum, .. } = self.prediction;
        let Prediction { tau_crit, tau_limit, tau_best, rate_at_tau_best, .. } = self.prediction;
        let observed = self.observed_rate.zip(self.observed_between);
        let observed = observed.map(|(rate, [from, to])| format!("{}  (from step {from} to {to})", short(rate)));
        let failure = predicted_rate.map(|_| "none: the ground state does not attract this iteration".into());
        let best = tau_best.zip(rate_at_tau_best).map(|(tau, rate)| format!("{}  (rate {})", short(tau), short(rate)));
        let lines = [
            ("method", Some(self.title.clone())),
            ("predicted rate", predicted_rate.map(short)),
            ("observed rate", observed.or(Some("none".into()))),
            (if self.shift.is_some() { "the paper's estimate" } else { "the theorem's bound" }, bound.map(short)),
            ("iterations a digit", iterations_per_digit.map(|count| format!("{count:.1}")).or(failure)),
            ("theorem's limit (tau_crit)", tau_crit.map(short)),
            ("damping is stable below tau", tau_limit.map(short)),
            ("best fixed tau for damping", best),
            ("supremum of the weight", weight_supremum.map(short)),
        ];
        let lines = lines.into_iter().filter_map(|(label, value)| Some(line(label, value?)));
        table::of_summary(&self.summary) + &lines.collect::<String>()
    }

    /// One row an iterate. The `contraction` of row n is r(n), so the last row has none.
    pub fn csv(&self) -> String {
        let mut text: String =
            "iteration,h1_error,contraction,predicted_rate,bound,energy,lambda,residual,tau,inner_iterations\n".into();
        let Prediction { predicted_rate, bound, .. } = self.prediction;
        for (n, (row, &error)) in self.history.iter().zip(&self.errors).enumerate() {
            let of_rates = [Some(error), self.contraction.get(n).copied(), predicted_rate, bound];
            let of_row = [Some(row.energy), Some(row.lambda), Some(row.residual), row.tau];
            let cells = [of_rates, of_row].concat().into_iter().map(|cell| cell.map(|value| format!("{value:?}")));
            let cells: Vec<String> = cells.map(Option::unwrap_or_default).collect();
            text += &format!("{n},{},{}\n", cells.join(","), row.inner_iterations);
        }
        text
    }

    /// r(n) beside the bound and the sharp rate, as in the paper, and the error beside its predicted slope.
    pub fn svg(&self) -> String {
        let along = |values: &[f64]| values.iter().enumerate().map(|(n, &value)| [n as f64, value]).collect::<Vec<_>>();
        let marked = |series: Series| if self.errors.len() <= 60 { series.with_markers() } else { series };
        let (rate, bound) = (self.prediction.predicted_rate, self.prediction.bound);
        // A shift's estimate can be so large that it would flatten everything else. The legend still gives it.
        let highest = self.contraction.iter().copied().chain(rate).fold(1.0, f64::max);
        let highest = highest.max(bound.filter(|&bound| bound < 3.0 * highest).unwrap_or(0.0));
        // The first step only smooths a rough start. As in the paper, it does not set the scale.
        let lowest = self.contraction.iter().skip(1).copied().chain(rate).fold(highest, f64::min);
        let margin = 0.04 * (highest - lowest).max(0.1);
        let y = Axis::linear("contraction rate r(n)").between((lowest - margin).max(0.0), highest + margin);

        let mut ratios = Plot::new(&self.title, Axis::count("iteration n"), y)
            .with(marked(Series::line("r(n)", along(&self.contraction))));
        let mut errors = Plot::new("distance from the ground state", Axis::count("iteration n"), Axis::log("H1 error"))
            .with(marked(Series::line("error", along(&self.errors))));
        if let Some((rate, bound)) = rate.zip(bound) {
            ratios = ratios
                .with(Series::level(format!("sharp rate {}", short(rate)), rate))
                .with(Series::level(format!("bound {}", short(bound)), bound));
            if let Some([_, end]) = self.observed_between.filter(|_| rate > 0.0) {
                let start = end - end.min(self.errors.len() / 2).max(1);
                let point = |n: usize| [n as f64, self.errors[end] / rate.powf((end - n) as f64)];
                errors = errors.with(Series::line("slope of the sharp rate", [point(start), point(end)]).dashed());
            }
        }
        panels(&format!("Contraction rates: {}", self.title), &[ratios.svg(), errors.svg()], 2)
    }
}
