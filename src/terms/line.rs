//! The energy along the curve `w(t)`: that is `u + t p`, with its components scaled back to what is conserved.

use std::collections::BTreeMap;

use super::{
    bilinear::Bilinear,
    conserved::Conserved,
    hamiltonian::Hamiltonian,
    kinds::Weights,
    mean_field::{Energies, sums},
    operator::About,
};
use crate::{
    petsc::Event,
    space::{
        algebra::{Argument::Field, combine, dot, dots, integrate, runs},
        simd::zeros,
    },
};

/// Each polynomial in t is an integral over `u + t p`, and the energy is a rational function of them, so every method is
/// local. That is exact for the quartic local terms. Other local terms are taken to second order in the change of their
/// bilinear, and non-local ones to second order in t. So is a fixed magnetisation, by its multiplier, for a p that is
/// [tangent](Conserved::make_tangent) to it.
pub struct Line {
    pub is_exact: bool,
    conserved: Conserved,
    /// Of each component's density.
    masses: Vec<[f64; 3]>,
    groups: Vec<Along>,
    /// For two groups, twice the energy that is linear in the bilinears of each.
    pairs: BTreeMap<[usize; 2], [f64; 5]>,
}

#[derive(Clone, Default)]
struct Along {
    share: f64,
    /// Of its density.
    mass: [f64; 3],
    /// Of all that is linear in its bilinears.
    linear: [f64; 3],
}

/// The part of a channel's bilinear that lies in one group. Along the line it is `a + 2 b t + c t^2`.
struct Piece {
    group: usize,
    bilinear: Bilinear,
    /// For a non-local term, a and b as coefficients.
    kept: Option<[Vec<f64>; 2]>,
}

/// A polynomial's value and slope.
fn horner(coefficients: &[f64], t: f64) -> (f64, f64) {
    coefficients.iter().rev().fold((0.0, 0.0), |(value, slope), c| (value * t + c, slope * t + value))
}

/// This rank's part of the polynomial `(H (u + t p), u + t p)`.
fn linear_part([u, linear_u, p, linear_p]: [&[f64]; 4]) -> [f64; 3] {
    runs(u.len()).fold([0.0; 3], |sums, run| {
        let [u, p, linear_u, linear_p] = [u, p, linear_u, linear_p].map(|values| &values[run.clone()]);
        let [uhu, phu] = dots(linear_u, [u, p]);
        [sums[0] + uhu, sums[1] + 2.0 * phu, sums[2] + dot(linear_p, p)]
    })
}

fn add<const N: usize>(sums: &mut [f64; N], factor: f64, terms: [f64; N]) {
    sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += factor * term);
}

impl Line {
    /// u and p each come with their load under [`Hamiltonian::linear`]. Collective, with one reduction and one for each
    /// non-local term.
    pub fn new(about: About, linear_u: &[f64], [p, linear_p]: [&[f64]; 2]) -> Self {
        let (About { hamiltonian, u, energies }, _event) = (about, Event::begin(c"LineSearch", 30 * p.len()));
        let (mut line, pieces) = match hamiltonian.fused_coupling() {
            Some(g) => (Self::fused(hamiltonian, g, u, p), Vec::new()),
            None => Self::general(about, p),
        };
        for (along, group) in line.groups.iter_mut().zip(&*hamiltonian.conserved) {
            let place = u.place_of(group.components.clone());
            along.share = group.share;
            add(&mut along.linear, 1.0, linear_part([u, linear_u, p, linear_p].map(|values| &values[place.clone()])));
        }
        let total = hamiltonian.world().sum_each(&Vec::from_iter(line.numbers().map(|number| *number)));
        line.numbers().zip(total).for_each(|(number, total)| *number = total);
        for (j, &mass) in line.masses.iter().enumerate() {
            let group = line.conserved.group_of(j);
            add(&mut line.groups[group].mass, 1.0, mass);
            // The levels within a group differ only by the multiplier of the magnetisation.
            add(
                &mut line.groups[group].linear,
                energies.levels[line.conserved[group].components.start] - energies.levels[j],
                mass,
            );
        }
        for (channel, pieces) in hamiltonian.terms.channels.iter().zip(pieces) {
            if let Some(term) = &channel.non_local {
                let bend = term.rough_energy(&line.rate_of_change(pieces));
                line.groups.iter_mut().for_each(|along| along.linear[2] += along.share * bend);
            }
        }
        line
    }

    fn numbers(&mut self) -> impl Iterator<Item = &mut f64> {
        let of_groups = self.groups.iter_mut().flat_map(|along| &mut along.linear);
        of_groups.chain(self.masses.iter_mut().flatten()).chain(self.pairs.values_mut().flatten())
    }

    /// `d rho / dt` at t = 0, where each group's density is scaled back to its share.
    fn rate_of_change(&self, pieces: Vec<Piece>) -> Vec<f64> {
        let rates = pieces.into_iter().filter_map(|Piece { group, kept, .. }| {
            let ([a, mut b], along) = (kept?, &self.groups[group]);
            combine(2.0, &mut b, -along.mass[1] / along.share, &a);
            Some(b)
        });
        let sum = |mut sum: Vec<f64>, rate: Vec<f64>| {
            combine(1.0, &mut sum, 1.0, &rate);
            sum
        };
        rates.reduce(sum).expect("a bilinear has a piece")
    }

    /// This rank's part for one real component with the quartic coupling g.
    fn fused(hamiltonian: &Hamiltonian, g: f64, u: &[f64], p: &[f64]) -> Self {
        let [uu, up, pp, u4, u3p, u2p2, up3, p4] = integrate(
            &*hamiltonian.space,
            [Field(u), Field(p)],
            #[inline(always)]
            |[u, p]| {
                let (uu, up, pp) = (u * u, u * p, p * p);
                [uu, up, pp, uu * uu, uu * up, up * up, up * pp, pp * pp]
            },
        );
        let quartic = [u4, 4.0 * u3p, 6.0 * u2p2, 4.0 * up3, p4].map(|integral| g * integral);
        Self {
            is_exact: true,
            conserved: hamiltonian.conserved.clone(),
            masses: vec![[uu, 2.0 * up, pp]],
            groups: vec![Along::default()],
            pairs: [([0, 0], quartic)].into(),
        }
    }

    /// This rank's part for any problem, and the pieces of each channel.
    fn general(About { hamiltonian, u, energies }: About, p: &[f64]) -> (Self, Vec<Vec<Piece>>) {
        let Hamiltonian { terms, shape, conserved: groups, .. } = hamiltonian;
        let convolved = &energies.mean_field.as_ref().expect("only fused loops do without").convolved;
        let is_quartic = terms.non_local().next().is_none() && terms.local().all(|term| term.quartic().is_some());
        let mut line = Self {
            is_exact: is_quartic && !groups.fixes_magnetization(),
            conserved: groups.clone(),
            masses: vec![[0.0; 3]; shape.components],
            groups: vec![Along::default(); groups.len()],
            pairs: BTreeMap::new(),
        };
        let mut pieces = Vec::from_iter(terms.channels.iter().map(|channel| {
            let kept = || channel.non_local.as_ref().map(|_| [(); 2].map(|()| zeros(hamiltonian.trap().len())));
            let piece = |group: usize| {
                Some(Piece { group, bilinear: channel.bilinear.within(&groups[group].components)?, kept: kept() })
            };
            Vec::from_iter((0..groups.len()).filter_map(piece))
        }));
        // A rank with no points must have the same pairs.
        for pieces in &pieces {
            for (index, one) in pieces.iter().enumerate() {
                line.pairs.extend(pieces[..=index].iter().map(|other| ([one.group, other.group], [0.0; 5])));
            }
        }

        let mut products = [(); 3].map(|()| terms.matrix_field(0));
        hamiltonian.space.quadrature_of(&[u.planes(), u.planes_of(p)].concat(), &mut |run, weights, planes| {
            let (u, p) = planes.split_at(shape.planes());
            products
                .iter_mut()
                .zip([(u, u), (u, p), (p, p)])
                .for_each(|(it, (u, p))| it.set_products(shape.parts(), u, p));
            for j in 0..shape.components {
                let abc = products.each_ref().map(|products| products.diagonal(j));
                let mass = sums(weights, abc, |w, [a, b, c]| [w * a, 2.0 * w * b, w * c]);
                add(&mut line.masses[j], 1.0, mass);
            }
            for ((channel, pieces), convolved) in terms.channels.iter().zip(&mut pieces).zip(convolved) {
                let rho = channel.bilinear.of(&run, &products[0]);
                let curvature = channel.local.curvature(&rho);
                // About the present rho, `e(rho)` is `(e' - rho e'') rho + e''/2 rho^2` and a constant.
                let rest =
                    channel.local.quartic().is_none().then(|| channel.local.at(Weights::of_fields(1.0, -0.5), &rho));
                let fields = [rest.as_deref(), convolved.as_ref().map(|it| &it.field[run.clone()])];
                let values =
                    Vec::from_iter(pieces.iter().map(|it| products.each_ref().map(|of| it.bilinear.of(&run, of))));
                for (index, [a, b, c]) in values.iter().enumerate() {
                    let group = pieces[index].group;
                    for field in fields.into_iter().flatten() {
                        let linear =
                            sums(weights, [field, a, b, c], |w, [f, a, b, c]| [a, 2.0 * b, c].map(|it| w * f * it));
                        add(&mut line.groups[group].linear, 1.0, linear);
                    }
                    for (other, [x, y, z]) in pieces.iter().zip(&values[..=index]) {
                        let quartic = sums(
                            weights,
                            [&curvature, a, b, c, x, y, z],
                            #[inline(always)]
                            |w, [g, a, b, c, x, y, z]| {
                                let (g, first, second) = (w * g, 2.0 * (a * y + b * x), a * z + c * x + 4.0 * b * y);
                                [g * a * x, g * first, g * second, g * 2.0 * (b * z + c * y), g * c * z]
                            },
                        );
                        let times = if other.group == group { 1.0 } else { 2.0 };
                        add(line.pairs.entry([group, other.group]).or_default(), times, quartic);
                    }
                    for (kept, values) in pieces[index].kept.iter_mut().flatten().zip([a, b]) {
                        kept[run.clone()].copy_from_slice(values);
                    }
                }
            }
        });
        (line, pieces)
    }

    /// Takes `values` from `w(from)` to `w(to)`, where p is the line's direction. With the load of p under the linear terms,
    /// it does the same for that of w.
    pub fn advance(&self, [from, to]: [f64; 2], values: &mut [f64], p: &[f64]) {
        let factors =
            |t: f64| self.conserved.factors(&Vec::from_iter(self.masses.iter().map(|mass| horner(mass, t).0)));
        let length = (values.len() / self.masses.len()).max(1);
        for ((values, p), (old, new)) in
            values.chunks_mut(length).zip(p.chunks(length)).zip(factors(from).into_iter().zip(factors(to)))
        {
            combine(if from == 0.0 { new } else { new / old }, values, new * (to - from), p);
        }
    }

    /// `|p| / |u|`, in the group where that is largest.
    pub fn length(&self) -> f64 {
        self.groups.iter().map(|along| (along.mass[2] / along.share).sqrt()).fold(0.0, f64::max)
    }

    /// The energy's parts of first and of second order in the bilinears, each with its slope.
    fn parts(&self, t: f64) -> [(f64, f64); 2] {
        // A group's density is multiplied by the first number, whose logarithm falls at the second.
        let factor = |group: usize| {
            let (mass, growth) = horner(&self.groups[group].mass, t);
            (self.groups[group].share / mass, growth / mass)
        };
        let sum = |(total, rate): (f64, f64), ((value, slope), (factor, fall)): ((f64, f64), (f64, f64))| {
            (total + factor * value, rate + factor * (slope - value * fall))
        };
        let linear = self.groups.iter().enumerate().map(|(group, along)| (horner(&along.linear, t), factor(group)));
        let of_pair = |(pair, quartic): (&[usize; 2], &[f64; 5])| {
            let [one, other] = pair.map(factor);
            (horner(quartic, t), (one.0 * other.0 / 2.0, one.1 + other.1))
        };
        [linear.fold((0.0, 0.0), sum), self.pairs.iter().map(of_pair).fold((0.0, 0.0), sum)]
    }

    /// Up to a constant.
    pub fn energy(&self, t: f64) -> f64 {
        self.parts(t).iter().map(|part| part.0).sum()
    }

    /// `dE/dt`. Near a minimum it keeps digits that differences of the energy have lost.
    pub fn slope(&self, t: f64) -> f64 {
        self.parts(t).iter().map(|part| part.1).sum()
    }

    /// Those of `w(t)`, if the line tells them all.
    pub fn energies(&self, hamiltonian: &Hamiltonian, t: f64) -> Option<Energies> {
        let [(linear, _), (quartic, _)] = self.parts(t);
        hamiltonian.fused_coupling().map(|_| hamiltonian.energies_from(linear, [quartic, 2.0 * quartic]))
    }
}
