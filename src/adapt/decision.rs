//! The controller's decisions. Each is a pure function of what was measured, so the tables below test them with no solve.
//!
//! An *indicator* is what a space expects the error of the energy to be, from one state on one grid.

/// An indicator is foretold well only if it is to fall by less than this factor.
pub const LONGEST_FALL: f64 = 3000.0;
/// Within this factor of the wanted indicator, a grid is one step from a base. Only then are further goals worth measuring.
pub const LAST_FALL: f64 = 300.0;
/// A base is tried if it is expected to use no more than this part of the allowed error.
pub const HEADROOM: f64 = 0.7;

/// What the state shows on a candidate for the base.
#[derive(Clone, Copy, Debug)]
pub struct Candidate {
    pub indicator: f64,
    /// The largest indicator that a base may have.
    pub wanted: f64,
    pub resolves_potential: bool,
    /// Whether V is resolved, and lambda is known well enough to judge the walls.
    pub is_sound: bool,
    /// Whether a richer space on these cells can be expected to measure the error.
    pub richer_suffices: bool,
    /// The tolerance of the iteration so far, and the one that this indicator calls for.
    pub tolerance: f64,
    pub needed_tolerance: f64,
    /// Whether the spectrum or the frequencies are goals too.
    pub has_further_goals: bool,
    /// False once a finer grid has proved to be out of reach.
    pub can_refine: bool,
}

/// What a grid and its box are worth to one goal.
#[derive(Clone, Copy, Debug)]
pub struct Reading {
    pub indicator: f64,
    pub wanted: f64,
    pub resolves_potential: bool,
    /// Whether the walls may stay.
    pub has_room: bool,
}

#[derive(Debug, PartialEq)]
pub enum Verdict {
    /// Go to a grid whose indicator is below this.
    Refine { wanted: f64 },
    /// Take this grid as the base.
    Accept,
    /// Stay here, with no estimate of the error.
    GiveUp,
}

impl Reading {
    pub fn is_met(&self) -> bool {
        self.resolves_potential && self.indicator <= self.wanted && self.has_room
    }
}

impl Candidate {
    pub fn suits_state(&self) -> bool {
        self.is_sound && self.indicator <= self.wanted && self.richer_suffices
    }

    pub fn measures_further_goals(&self) -> bool {
        let is_near = self.is_sound && self.indicator < LAST_FALL * self.wanted;
        self.has_further_goals && (is_near || self.resolves_potential && !self.can_refine)
    }

    /// Whether the grid is better than was expected, so that the iteration should go on before it is judged. Steps are
    /// cheaper here than in the richer space.
    pub fn needs_steps(&self) -> bool {
        (self.suits_state() || self.measures_further_goals()) && self.tolerance > 2.0 * self.needed_tolerance
    }

    /// `readings` are those of the goals that still ask for grids, or else the state's own.
    pub fn verdict(&self, readings: &[Reading]) -> Verdict {
        let (all_are_met, has_room) = (readings.iter().all(Reading::is_met), readings.iter().all(|it| it.has_room));
        let of_goals = readings.iter().map(|reading| reading.wanted).fold(f64::INFINITY, f64::min);
        match (self.suits_state(), all_are_met) {
            (true, true) => Verdict::Accept,
            // A grid that cannot be bettered still gets its estimate, if it resolves V and its box holds every well.
            _ if !self.can_refine && self.resolves_potential && has_room => Verdict::Accept,
            _ if !self.can_refine => Verdict::GiveUp,
            (true, false) => Verdict::Refine { wanted: of_goals },
            // If only the richer space falls short, the base is not far from what is wanted.
            (false, true) => Verdict::Refine { wanted: self.wanted.min(self.indicator) },
            (false, false) => Verdict::Refine { wanted: self.wanted.min(of_goals) },
        }
    }
}

/// What the state shows in the richer space. The errors are parts of what is allowed.
#[derive(Clone, Copy, Debug)]
pub struct Richer {
    /// From the grid and the walls together, and from the grid alone.
    pub error: f64,
    pub error_of_grid: f64,
    pub resolves_potential: bool,
    pub has_room: bool,
    pub can_refine: bool,
}

/// A further base.
#[derive(Debug, PartialEq)]
pub struct Retry {
    /// Its indicator is to be this part of the last one's.
    pub fall: f64,
    pub moves_walls: bool,
}

impl Richer {
    /// `None` makes this grid the last.
    pub fn verdict(&self) -> Option<Retry> {
        // The walls have been judged on the base. Only their cost can speak against them now.
        let moves_walls = !self.has_room && self.error > 1.0;
        let fall = match moves_walls && self.error_of_grid < 0.5 {
            true => 1.0,
            false => (HEADROOM / self.error_of_grid).clamp(LONGEST_FALL.recip(), 0.5),
        };
        let is_accurate = self.resolves_potential && self.error <= 1.0;
        (!is_accurate && self.can_refine).then_some(Retry { fall, moves_walls })
    }
}

#[cfg(test)]
mod tests {
    use super::{Verdict::*, *};

    const GOOD: Candidate = Candidate {
        indicator: 1.0,
        wanted: 2.0,
        resolves_potential: true,
        is_sound: true,
        richer_suffices: true,
        tolerance: 1e-6,
        needed_tolerance: 1e-6,
        has_further_goals: false,
        can_refine: true,
    };
    const COARSE: Candidate = Candidate { indicator: 50.0, ..GOOD };
    const BLIND: Candidate = Candidate { resolves_potential: false, is_sound: false, ..GOOD };
    const MET: Reading = Reading { indicator: 1.0, wanted: 2.0, resolves_potential: true, has_room: true };
    const UNMET: Reading = Reading { indicator: 50.0, ..MET };
    const CRAMPED: Reading = Reading { has_room: false, ..MET };

    #[test]
    fn a_base_must_suit_the_state_and_every_goal() {
        let cases: [(&str, Candidate, &[Reading], Verdict); 12] = [
            ("all is well", GOOD, &[MET, MET], Accept),
            ("one goal, and it is met", GOOD, &[MET], Accept),
            ("too coarse", COARSE, &[UNMET], Refine { wanted: 2.0 }),
            ("V is not resolved", BLIND, &[Reading { resolves_potential: false, ..MET }], Refine { wanted: 2.0 }),
            ("the box is too small", GOOD, &[CRAMPED], Refine { wanted: 2.0 }),
            ("no richer space will do", Candidate { richer_suffices: false, ..GOOD }, &[MET], Refine { wanted: 1.0 }),
            ("the strictest goal leads", GOOD, &[MET, Reading { wanted: 0.1, ..MET }], Refine { wanted: 0.1 }),
            (
                "a lax goal does not relax the state",
                COARSE,
                &[Reading { wanted: 9.0, ..UNMET }],
                Refine { wanted: 2.0 },
            ),
            ("stuck, but measurable", Candidate { can_refine: false, ..COARSE }, &[UNMET], Accept),
            ("stuck, and blind to V", Candidate { can_refine: false, ..BLIND }, &[MET], GiveUp),
            ("stuck in too small a box", Candidate { can_refine: false, ..GOOD }, &[CRAMPED], GiveUp),
            (
                "an indicator that is no number",
                Candidate { indicator: f64::NAN, ..GOOD },
                &[MET],
                Refine { wanted: 2.0 },
            ),
        ];
        for (case, candidate, readings, verdict) in cases {
            assert_eq!(candidate.verdict(readings), verdict, "{case}");
        }
    }

    #[test]
    fn steps_and_eigensolves_are_spent_only_near_a_base() {
        let rough = |candidate| Candidate { tolerance: 1e-4, ..candidate };
        let with_goals = |candidate| Candidate { has_further_goals: true, ..candidate };
        let far = Candidate { indicator: 1e4, ..GOOD };
        let cases = [
            ("solved far enough", GOOD, false, false),
            ("better than expected", rough(GOOD), true, false),
            ("it only shows the way", rough(COARSE), false, false),
            ("one step from a base", with_goals(rough(COARSE)), true, true),
            ("far from a base", with_goals(rough(far)), false, false),
            ("far, but the last", with_goals(Candidate { can_refine: false, ..far }), false, true),
            ("blind to V", with_goals(rough(BLIND)), false, false),
        ];
        for (case, candidate, steps, goals) in cases {
            assert_eq!((candidate.needs_steps(), candidate.measures_further_goals()), (steps, goals), "{case}");
        }
    }

    #[test]
    fn a_richer_space_that_misses_asks_for_what_it_lacks() {
        let good =
            Richer { error: 0.9, error_of_grid: 0.4, resolves_potential: true, has_room: true, can_refine: true };
        let retry = |fall, moves_walls| Some(Retry { fall, moves_walls });
        let cases = [
            ("accurate", good, None),
            ("walls that cost little stay", Richer { has_room: false, ..good }, None),
            ("only the walls miss", Richer { error: 3.0, has_room: false, ..good }, retry(1.0, true)),
            ("the grid misses", Richer { error: 7.0, error_of_grid: 7.0, ..good }, retry(HEADROOM / 7.0, false)),
            ("by a hair", Richer { error: 1.01, error_of_grid: 1.01, ..good }, retry(0.5, false)),
            ("by far", Richer { error: 1e9, error_of_grid: 1e9, ..good }, retry(1.0 / LONGEST_FALL, false)),
            ("a feature of V has shown", Richer { resolves_potential: false, ..good }, retry(0.5, false)),
            ("nothing finer can be had", Richer { error: 7.0, can_refine: false, ..good }, None),
        ];
        for (case, richer, verdict) in cases {
            assert_eq!(richer.verdict(), verdict, "{case}");
        }
    }
}
