//! From the errors of the cells to the next mesh: the fewest cells that should bring the error down to an aim.

use super::super::local::marks;
use crate::space::{Assessment, AxisIndicators, Grid, interface::LEVEL_FACTOR};

/// The degree at which a mesh is adapted. The next one, which is the highest, measures its error.
pub const BASE_DEGREE: usize = 3;
/// The power of the cells' size with which the error falls where V jumps, and where its quadrature is uncertain.
/// The latter is between that of a cone and that of a smooth V.
const JUMP_ORDER: f64 = 3.0;
const QUADRATURE_ORDER: f64 = 5.0;
/// The bisections of a cell in one step. Indicators say little of cells much smaller than theirs.
const MOST_LEVELS: u8 = 6;
/// Nor does a step multiply the cells by more than this, unless they stay few.
const MOST_GROWTH: f64 = 8.0;
const FEW_CELLS: f64 = 4000.0;
/// The error of the simplices that a quadrilateral or a hexahedron is split into, over its own.
const SPLITTING: f64 = 5.0;
/// What must become negligible is aimed this much lower, so that it need not be refined again.
const MARGIN: f64 = 0.25;
/// The error of lambda over that of the energy, where the edge of an interacting cloud moves through the cells.
const EDGE_FACTOR: f64 = 8.0;
/// The estimate after one more degree is seldom a smaller part of the indicator than these: if all is smooth, and if not.
const LEAST_PART_IF_SMOOTH: f64 = 0.3;
const LEAST_PART_IF_ROUGH: f64 = 2.0;

/// Absolute errors of the energy, in one cell or in many.
#[derive(Clone, Copy, Debug, Default)]
pub struct Parts {
    pub truncation: f64,
    pub quadrature: f64,
    /// A bound for the features of V that no rule sees.
    pub hidden: f64,
    /// That of a state in an empty well. It is no part of the present error.
    pub guest: f64,
}

impl Parts {
    pub fn with(self, other: &Self) -> Self {
        Self {
            truncation: self.truncation + other.truncation,
            quadrature: self.quadrature + other.quadrature,
            hidden: self.hidden + other.hidden,
            guest: self.guest.max(other.guest),
        }
    }

    pub fn error(&self) -> f64 {
        self.truncation + self.quadrature + self.hidden
    }
}

/// What all ranks know of a cell that can be marked.
pub struct Need {
    parts: Parts,
    is_cut: bool,
    /// That of the state at a singular corner which the cell touches.
    pub power: Option<f64>,
}

impl Need {
    pub fn pack(parts: Parts, is_cut: bool) -> [f32; 5] {
        [parts.truncation, parts.quadrature, parts.hidden, parts.guest, is_cut.into()].map(|part| part as f32)
    }

    pub fn unpack(row: &[f32; 5]) -> Self {
        let [truncation, quadrature, hidden, guest, cut] = row.map(|part| f64::from(part.min(f32::MAX)));
        Self { parts: Parts { truncation, quadrature, hidden, guest }, is_cut: cut > 0.0, power: None }
    }
}

pub struct MeshAssessment {
    pub(super) grid: Grid,
    pub(super) dimension: usize,
    pub(super) total: Parts,
    pub(super) negligible: f64,
    /// The simplices of a cell and the needs of all cells, if the mesh can be refined locally.
    pub(super) simplices: Option<usize>,
    pub(super) needs: Vec<Need>,
    pub(super) roughness: Option<String>,
    pub(super) interacts: bool,
}

/// An error of one cell, and the factor by which each bisection lowers it.
#[derive(Clone, Copy)]
struct Decay(f64, f64);

impl Decay {
    fn after(self, levels: u8) -> f64 {
        self.0 * self.1.powi(levels.into())
    }

    /// The bisections of which each gains more than `price` for every cell that it adds.
    fn levels(self, price: f64) -> u8 {
        let pays = |&level: &u8| self.after(level) * (1.0 - self.1) > price * f64::from(1 << level);
        (0..MOST_LEVELS).take_while(pays).count() as u8
    }
}

/// The bisections of each cell that bring the sum of the errors to `aim`, with at most `most` cells unless the first
/// that are marked make more. The price of a cell falls in fixed steps, so that no rounding error decides.
fn spend(errors: &[Decay], aim: f64, most: f64) -> Vec<u8> {
    const PRICE_STEP: f64 = 0.7;
    let mut levels = vec![0; errors.len()];
    let mut price = errors.iter().map(|error| error.0).fold(0.0, f64::max).log2().ceil().exp2();
    let least = price * f64::EPSILON;
    while price > least && errors.iter().zip(&levels).map(|(error, &level)| error.after(level)).sum::<f64>() > aim {
        price *= PRICE_STEP;
        let next: Vec<u8> = errors.iter().map(|error| error.levels(price)).collect();
        if next.iter().map(|&level| f64::from(1 << level)).sum::<f64>() > most && levels.iter().any(|&level| level > 0)
        {
            break;
        }
        levels = next;
        // A cell that can go no further in this step is no reason to refine the others.
        let is_open = |(_, level): &(&Decay, &u8)| **level < MOST_LEVELS;
        if errors.iter().zip(&levels).filter(is_open).map(|(error, &level)| error.after(level)).sum::<f64>()
            <= aim / 2.0
        {
            break;
        }
    }
    levels
}

impl MeshAssessment {
    /// The bisections of each cell, and the error after them.
    fn levels(&self, aim: f64, simplices: usize, is_first: bool) -> (Vec<u8>, f64) {
        let smooth = 2.0 * BASE_DEGREE as f64;
        let decay = |error: f64, order: f64| Decay(error, (-order / self.dimension as f64).exp2());
        let splitting = if simplices > 1 { SPLITTING } else { 1.0 };
        let truncation = Vec::from_iter(self.needs.iter().map(|need| {
            // The weak singularity of an obtuse corner shows only once the smooth part of the error is gone.
            let corner = need.power.filter(|&power| power < 0.9 || !is_first).map_or(smooth, |power| 2.0 * power);
            decay(splitting * need.parts.truncation, corner.min(if need.is_cut { JUMP_ORDER } else { smooth }))
        }));
        let quadrature = Vec::from_iter(self.needs.iter().map(|need| decay(need.parts.quadrature, QUADRATURE_ORDER)));
        let hidden = Vec::from_iter(self.needs.iter().map(|need| decay(need.parts.hidden, 1.0)));

        let most = (MOST_GROWTH * self.needs.len() as f64).max(FEW_CELLS / simplices as f64);
        let unseen = MARGIN * self.negligible.min(aim);
        // While a feature is hidden the state may be far from its own, and cells spent on it would be lost.
        let aim = aim.max(MARGIN * self.total.hidden.min(self.total.truncation));
        let mut levels = spend(&truncation, (1.0 - MARGIN) * aim, most);
        let guests = self.needs.iter().map(|need| {
            let error = decay(need.parts.guest, smooth + 2.0);
            (0..MOST_LEVELS / 2).take_while(|&level| error.after(level) > MARGIN * self.negligible).count() as u8
        });
        // A hidden feature may be in plain sight after one halving.
        let probed = spend(&hidden, unseen, most).into_iter().map(|level| level.min(MOST_LEVELS / 2 + 1)).collect();
        for more in [spend(&quadrature, MARGIN * aim, most), probed, guests.collect()] {
            levels.iter_mut().zip(more).for_each(|(level, more)| *level = more.max(*level));
        }
        let left =
            [truncation, quadrature].map(|errors| errors.iter().zip(&levels).map(|(e, &l)| e.after(l)).sum::<f64>());
        (levels, left[0] + left[1])
    }
}

impl Assessment for MeshAssessment {
    fn error(&self) -> f64 {
        self.total.error()
    }

    fn lambda_error(&self) -> f64 {
        self.error() * if self.interacts && self.roughness.is_none() { EDGE_FACTOR } else { LEVEL_FACTOR }
    }

    fn least_part(&self) -> f64 {
        if self.roughness.is_some() { LEAST_PART_IF_ROUGH } else { LEAST_PART_IF_SMOOTH }
    }

    fn resolves_potential(&self) -> bool {
        let Parts { truncation, quadrature, hidden, guest } = self.total;
        // The higher degree only looks for what its base missed. A cone's quadrature gains little from it.
        match self.grid.degree() > BASE_DEGREE {
            true => MARGIN * hidden.max(guest) <= self.negligible,
            false => hidden.max(guest) <= self.negligible && quadrature <= self.negligible.max(truncation),
        }
    }

    fn refined(&self, aim: f64, _accuracy: f64) -> (Grid, f64) {
        let Grid::Mesh { degree, refine, bisections } = &self.grid else { unreachable!("a mesh has a mesh's grid") };
        let (mut refine, mut rounds) = (*refine, bisections.clone().unwrap_or_default());
        let mut expected = self.error();
        // A run of the first release comes here at any degree, and first goes to the base degree.
        if *degree >= BASE_DEGREE {
            // Some cells are always refined. The quadrature must end up below the truncation.
            let Parts { truncation, quadrature, .. } = self.total;
            let is_aliased = quadrature > self.negligible.max(truncation);
            let aim = aim.min(if self.resolves_potential() { expected / 2.0 } else { f64::MAX });
            let aim = aim.min(if is_aliased { self.negligible.max(truncation) } else { f64::MAX });
            match self.simplices {
                Some(simplices) => {
                    let levels;
                    (levels, expected) = self.levels(aim, simplices, rounds.is_empty());
                    rounds.push(marks::encode(&levels));
                }
                None => (refine, expected) = (refine + 1, expected / f64::from(1 << (2 * BASE_DEGREE))),
            }
        }
        (Grid::Mesh { degree: BASE_DEGREE, refine, bisections: Some(rounds) }, expected)
    }

    fn roughness(&self) -> Option<String> {
        self.roughness.clone()
    }

    fn axes(&self) -> Option<&[AxisIndicators]> {
        None
    }
}
