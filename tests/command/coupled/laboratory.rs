//! Further terms in the laboratory's units, against the scaled problems that they stand for.

use std::f64::consts::{PI, TAU};

use super::*;

const HBAR: f64 = 6.62607015e-34 / TAU;
const BOHR: f64 = 5.29177210903e-11;
const UNIT_OF_MASS: f64 = 1.6605390666e-27;
const TUBE: &str = "atoms = 2000\ntrap_frequencies = ['20 Hz']\nfrozen_frequencies = ['1 kHz', '1 kHz']\n";

/// The oscillator length in that tube, and the beta of a scattering length of one Bohr radius.
fn units(mass: f64) -> [f64; 2] {
    let length = (HBAR / (mass * UNIT_OF_MASS * TAU * 20.0)).sqrt();
    [length, 2.0 * 2000.0 * BOHR / length * 50.0]
}

/// The quadratic shifts are 277 Hz/G^2 for Na23 with f = 1, and -71.89 Hz/G^2 for Rb87 with f = 2.
#[test]
fn a_spinor_has_its_couplings_from_scattering_lengths_and_a_field() {
    let [_, unit] = units(22.989769282);
    let lab = format!(
        "spin = {{ f = 1, magnetization = 0.3 }}\n[physical]\nspecies = 'Na23'\n{TUBE}\
         spin_scattering_lengths = ['48 a0', '54 a0']\nmagnetic_field = '200 mG'"
    );
    let scaled = |beta: f64, spin: String| {
        solve(&format!("equation = {{ potential = 'x^2/2', beta = {beta} }}\nspin = {{ {spin} }}"), BARE, &[])
    };
    let sodium =
        format!("f = 1, magnetization = 0.3, c1 = {}, quadratic_zeeman = {}", 2.0 * unit, 277.2915 * 0.04 / 20.0);
    assert_same(&solve(&lab, BARE, &[]), &scaled(52.0 * unit, sodium));

    let [_, unit] = units(86.909180529);
    let lab = format!(
        "spin = {{ f = 2, magnetization = 0 }}\n[physical]\nspecies = 'Rb87'\n{TUBE}\
         spin_scattering_lengths = ['86 a0', '92 a0', '99 a0']\nmagnetic_field = '10 uT'"
    );
    let rubidium =
        format!("f = 2, magnetization = 0, c1 = {unit}, c2 = {}, quadratic_zeeman = {}", -3.0 * unit, -0.718932 / 20.0);
    assert_same(&solve(&lab, BARE, &[]), &scaled(95.0 * unit, rubidium));

    // With no constraint, f = 1 falls into m = +1, which lies 702.4 kHz/G lower.
    let free = lab.replace("f = 2, magnetization = 0", "f = 1").replace(", '99 a0'", "");
    let summary = solve(&free, BARE, &[]);
    assert_close(number(&summary, "magnetization"), 1.0, 1e-6);
    let at_rest = number(&scaled(92.0 * unit, "f = 1".into()), "energy");
    assert_close((at_rest - number(&summary, "energy")) * 20.0, 0.1 * 702.37e3, 1e-4);
    assert!(summary["warnings"].to_string().contains("spin.magnetization"));
}

#[test]
fn raman_beams_give_the_phase_the_coupling_and_the_detuning() {
    let [length, unit] = units(86.909180529);
    let lab = format!(
        "{TWO}[physical]\nspecies = 'Rb87'\nscattering_length = '50 a0'\n{TUBE}\
         raman = {{ wavelength = '790 nm', angle = '10 deg', coupling = '2 Er', detuning = '4 Hz' }}"
    );
    let k = TAU / 790e-9 * (5.0 * PI / 180.0).sin() * length;
    let scaled = format!(
        "component = [{{ potential = 0.1 }}, {{ potential = -0.1 }}]\n\
         equation = {{ potential = 'x^2/2', beta = {}, rabi = {}, rabi_phase = '{}*x' }}",
        100.0 * unit,
        k * k,
        2.0 * k
    );
    let [lab, scaled] = [lab, scaled].map(|problem| solve(&problem, BARE, &[]));
    assert_same(&lab, &scaled);
    assert_fractions(&lab, &of_components(&scaled, "fraction"));
}

/// A uniform gas shows each term's coefficient.
#[test]
fn two_species_have_their_own_fluctuations_and_moments() {
    let lab = "domain = { box = [[0, 1], [0, 1], [0, 1]], periodic = ['x', 'y', 'z'] }\ndiscretization = { degree = 2, cells = 2 }\n\
               component = [{ mass = '41 u', atoms = 300 }, { mass = '87 u', atoms = 200 }]\nsolver.starts = 1\n\
               [physical]\nlength_unit = 'um'\nscattering_length = [['60 a0', '-20 a0'], ['-20 a0', '100 a0']]\nlee_huang_yang = true";
    let (densities, masses, lengths) =
        ([3e20, 2e20], [41.0, 87.0].map(|m| m * UNIT_OF_MASS), [60.0 * BOHR, 100.0 * BOHR]);
    let couplings = [0, 1].map(|j| 4.0 * PI * HBAR * HBAR * lengths[j] / masses[j]);
    // The usual approximation: 8 / (15 pi^2) (m_1 / hbar^2)^(3/2) (g_1 n_1 + z^(3/5) g_2 n_2)^(5/2), with z = m_2 / m_1.
    let sum = couplings[0] * densities[0] + (masses[1] / masses[0]).powf(0.6) * couplings[1] * densities[1];
    let per_atom = 8.0 / (15.0 * PI * PI) * (masses[0] / (HBAR * HBAR)).powf(1.5) * sum.powf(2.5) / 5e20;
    let summary = solve(lab, BARE, &[]);
    let in_joules =
        |summary: &Value, part: &str| number(summary, part) * number(summary, "physical.energy_unit_hz") * TAU * HBAR;
    assert_close(in_joules(&summary, "energy_parts.lee_huang_yang"), per_atom, 1e-8);

    // Dipoles across a sheet repel with twice `mu_0 mu^2 / 3`, and the frozen axis averages n^(5/2).
    let sheet = "domain = { box = [[0, 1], [0, 1]], periodic = ['x', 'y'] }\ndiscretization = { degree = 2, cells = 2 }\n\
                 component = [{ atoms = 30 }, { atoms = 20 }]\nsolver.starts = 1\n[physical]\nmass = '164 u'\nlength_unit = 'um'\n\
                 frozen_frequencies = ['1 kHz']\nscattering_length = [['200 a0', '50 a0'], ['50 a0', '200 a0']]\n";
    let (mass, summary) =
        (164.0 * UNIT_OF_MASS, solve(&format!("{sheet}magnetic_moment = ['10 muB', '7 muB']"), BARE, &[]));
    let (width, moment) = ((HBAR / (mass * TAU * 1e3)).sqrt(), (0.6 * 10.0 + 0.4 * 7.0) * 9.2740100783e-24);
    let mean_density = 50e12 / (TAU.sqrt() * width);
    assert_close(
        in_joules(&summary, "energy_parts.dipolar"),
        1.25663706212e-6 * moment * moment / 3.0 * mean_density,
        1e-7,
    );
    let summary = solve(&format!("{sheet}lee_huang_yang = true"), BARE, &[]);
    let at_peak = 256.0 * PI.sqrt() / 15.0 * HBAR * HBAR / mass
        * (200.0 * BOHR).powf(2.5)
        * (50e12 / (PI.sqrt() * width)).powf(1.5);
    assert_close(in_joules(&summary, "energy_parts.lee_huang_yang"), at_peak * 0.4f64.sqrt(), 1e-8);
    assert!(summary["warnings"].to_string().contains("averaged over the frozen axes"));
}
