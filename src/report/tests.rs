//! The files and pictures of Bogoliubov modes, from modes that are known in closed form.

use std::{f64::consts::PI, fs, path::Path};

use base64::{Engine, engine::general_purpose::STANDARD};

use super::{page, table, xdmf};
use crate::{
    domain::first_grid,
    parallel::World,
    petsc::testing::on_ranks,
    points::Point,
    problem::{Problem, Shape, Source},
    space,
    store::{Contents, Folder, Mode, RESULT, Record, Stored},
    summary::{ModeSummary, Status, Summary},
};

const OSCILLATOR: &str = "equation = { potential = 'r^2/2', beta = 0 }\ndomain.box = [[-5, 5], [-5, 5], [-5, 5]]\n\
                          discretization = { degree = 6, cells = 4 }";

fn ground(point: Point) -> f64 {
    PI.powf(-0.75) * (-point.iter().map(|x| x * x).sum::<f64>() / 2.0).exp()
}

/// The shades of the picture that has this title, in rows from the top.
fn picture(page: &str, title: &str) -> Vec<u8> {
    let (_, figure) = page.split_once(&format!(">{title}<")).expect(title);
    let bytes = STANDARD.decode(figure.split_once("base64,").unwrap().1.split('"').next().unwrap()).unwrap();
    let mut reader = png::Decoder::new(std::io::Cursor::new(bytes)).read_info().unwrap();
    let mut shades = vec![0; reader.output_buffer_size().unwrap()];
    reader.next_frame(&mut shades).unwrap();
    shades
}

/// The cloud swings along x in the first mode, and along z in the second.
fn show_dipole_modes(world: World, path: &Path) {
    let problem = Problem::parse(Source::of_text(OSCILLATOR).unwrap()).unwrap();
    let space = &*space::build(world, &problem, &first_grid(&problem).unwrap()).unwrap();
    let u = &Vec::from_iter(space.nodes().iter().map(ground))[..];
    let swing = |axis: usize| space.nodes().iter().map(|node| 2f64.sqrt() * node[axis] * ground(node)).collect();
    let modes = &[0, 2].map(|axis| Mode { u: swing(axis), v: space.zeros(), imaginary: None });
    let known = ModeSummary { frequency: Some(1.0), error_estimate: Some(2e-4), ..ModeSummary::default() };
    let listed = vec![known, ModeSummary { above_threshold: Some(true), ..known }, ModeSummary::default()];
    let summary = &Summary { status: Status::Converged, modes: Some(listed), ..Summary::default() };
    let (source, grid, notes) = (problem.source.clone(), space.grid().clone(), "notes".into());
    let record = &Record { source, grid, notes, starts: vec![], kept: vec![], spectrum: None };
    let (shape, fields) = (Shape::REAL, &[("u".into(), u)]);
    let contents = Contents { record, summary, history: &[], space, shape, fields, mode: None, modes };
    Folder::claim(world, path).unwrap().write_result(&contents).unwrap();
    let page = page::render(&problem, space, (u, modes), &[], summary, true);
    if !world.is_root() {
        return;
    }

    // The second vanishes on the plane z = 0, and has one sign on any plane beside it.
    let shades = picture(&page, "Mode 2 (1.0000) at y = 0");
    let (upper, lower) = shades.split_at(shades.len() / 2);
    assert!(upper.contains(&254) && upper.iter().all(|&shade| shade >= 126));
    assert!(lower.contains(&0) && lower.iter().all(|&shade| shade <= 128));
    assert!(page.contains(">Mode 1 (1.0000) at z = 0<") && page.contains("Mode 3</th><td>not known"));
    let text = table::of_summary(summary);
    assert!(text.contains("1.0000  (relative error below 2.0e-4; atoms can leave"), "{text}");

    let stored = Stored::open_alone(&path.join(RESULT)).unwrap();
    let description = xdmf::describe(&stored).unwrap();
    for words in ["Name=\"u\"", "Name=\"mode_2_density_change\"", "result.h5:/modes/2/density_change<"] {
        assert!(description.contains(words), "{description}");
    }
    let file = hdf5::File::with_options().with_fapl(|access| access.file_locking(false)).open(stored.path()).unwrap();
    let [x, change] =
        ["x", "modes/2/density_change"].map(|name| file.dataset(name).unwrap().read_raw::<f64>().unwrap());
    for (index, change) in change.into_iter().enumerate() {
        let point = [x[index % 25], x[index / 25 % 25], x[index / 625]];
        assert!((change - 2f64.sqrt() * point[2] * ground(point).powi(2)).abs() < 1e-10);
    }
}

#[test]
fn an_odd_mode_is_cut_where_it_shows() {
    on_ranks(&[1, 2, 3], |world| {
        let folder = world.broadcast(0, || tempfile::tempdir().unwrap().keep());
        show_dipole_modes(world, &folder);
        world.broadcast(0, || fs::remove_dir_all(&folder).unwrap());
    });
}
