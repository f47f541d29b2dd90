//! Stored files on real ranks.

use std::{env, fs, path::Path, rc::Rc};

use bytemuck::cast_slice;

use super::{
    Contents, Folder, Mode, Record, Stored, Verify,
    array::{Array, FORMAT, Kind, Layer, count, is_contiguous, pieces},
    checksum, field,
    reader::Reader,
    writer::Writer,
};
use crate::{
    domain::first_grid,
    error::Error,
    parallel::World,
    petsc::testing::{as_rank, launcher},
    points::{Point, share},
    problem::{Problem, Shape, Source},
    space::{self, Grid, Slab, Space},
};

const FOLDER: &str = "CONDENSATE_TEST_FOLDER";

/// Runs `body` on each count of ranks in turn, with one folder for all of them.
fn on_ranks_in_one_folder(counts: &[usize], body: impl FnOnce(World, &Path)) {
    if as_rank(|world| body(world, Path::new(&env::var(FOLDER).unwrap()))) {
        return;
    }
    let folder = tempfile::tempdir().unwrap();
    for &ranks in counts {
        let output = launcher(ranks).env(FOLDER, folder.path()).output().unwrap();
        let (out, err) = (String::from_utf8_lossy(&output.stdout), String::from_utf8_lossy(&output.stderr));
        assert!(output.status.success() && out.contains("1 passed"), "on {ranks} ranks:\n{out}\n{err}");
    }
}

fn lopsided([x, y, z]: Point) -> f64 {
    (1.3 * x + 0.2).sin() + (0.7 * y).exp() * z + x * y / 3.0
}

/// Its longest axis is x, so that ranks hold parts of rows.
fn lopsided_box(world: World) -> (Problem, Rc<dyn Space>) {
    let text = "equation = { potential = \"x\", beta = 1 }\ndomain.box = [[-1, 3], [0, 1], [2, 4]]\n\
                discretization = { degree = 3, cells = [4, 3, 2] }";
    let problem = Problem::parse(Source { text: text.into(), ..Source::default() }).unwrap();
    let edges = vec![vec![-1.0, -0.5, 1.0, 1.2, 3.0], vec![0.0, 0.1, 0.5, 1.0], vec![2.0, 3.5, 4.0]];
    let space = space::build(world, &problem, &Grid::Box { degree: 3, edges }).unwrap();
    (problem, space)
}

/// Two triangles, refined to a few dozen nodes.
fn small_mesh(world: World, folder: &Path) -> (Problem, Rc<dyn Space>) {
    let mesh = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n4\n1 0 0 0\n2 2 0 0\n3 1.5 1 0\n4 0 1.3 0\n$EndNodes\n\
                $Elements\n2\n1 2 2 0 1 1 2 3\n2 2 2 0 1 1 3 4\n$EndElements\n";
    let text = "equation = { potential = 'x', beta = 1 }\ndomain = { mesh = 'm.msh', refine = 2 }\n\
                discretization.degree = 2";
    world.broadcast(0, || {
        [("m.msh", mesh), ("m.toml", text)].map(|(name, text)| fs::write(folder.join(name), text).unwrap())
    });
    let problem = Problem::parse(Source::read(&folder.join("m.toml"), &[]).unwrap()).unwrap();
    let space = space::build(world, &problem, &first_grid(&problem).unwrap()).unwrap();
    (problem, space)
}

const SHAPES: [Shape; 4] = [
    Shape::REAL,
    Shape { components: 1, is_complex: true },
    Shape { components: 2, is_complex: false },
    Shape { components: 3, is_complex: true },
];

/// The value of one plane of a state at a point. No two planes are alike.
fn of_plane(plane: usize, point: Point) -> f64 {
    lopsided(point) * (1 + plane) as f64 - plane as f64 * point[0]
}

/// Writes a checkpoint into `root`, and reads it and all that other counts of ranks have left there.
fn write_and_restore(problem: &Problem, space: &dyn Space, shape: Shape, root: &Path) {
    let (world, nodes) = (space.world(), space.nodes());
    // A mesh's coordinates may differ in their last bit between partitions.
    let rough = |point: Point| if space.fills_bounds() { point } else { point.map(|x| (x * 1e6).round() / 1e6) };
    let planes = (0..shape.planes()).flat_map(|plane| nodes.iter().map(move |node| of_plane(plane, rough(node))));
    let u: Vec<f64> = planes.collect();
    let [other, third, fourth] = [-1.0, 3.0, 7.0].map(|top| Vec::from_iter(u.iter().map(|value| top / value)));
    let (source, grid, notes) = (problem.source.clone(), space.grid().clone(), "notes".into());
    let record = &Record { source, grid, notes, starts: vec![], kept: vec![], spectrum: None };
    let fields = &[("u".into(), &u[..]), ("direction".into(), &other[..])];
    let modes = &[
        Mode { u: third.clone(), v: fourth.clone(), imaginary: Some([fourth.clone(), third.clone()]) },
        Mode { u: fourth, v: third, imaginary: None },
    ];
    let summary = &Default::default();
    let contents = Contents { record, summary, history: &[], space, shape, fields, mode: Some(&other), modes };
    Folder::claim(world, &root.join(world.size().to_string())).unwrap().write_checkpoint(&contents).unwrap();

    let bits = |field: &[f64]| cast_slice::<f64, u64>(field).to_vec();
    let path = |ranks: usize| root.join(format!("{ranks}/checkpoint.h5"));
    for path in [1, 2, 3, 5].map(path).into_iter().filter(|path| path.exists()) {
        let stored = Stored::open(world, &path, Verify::WhenRead).unwrap();
        let (name, further) = stored.further_fields(space).unwrap().remove(0);
        assert_eq!((stored.shape(), stored.format_version()), (Ok(shape), if shape == Shape::REAL { 1 } else { 2 }));
        assert_eq!((&stored.record.grid, name.as_str()), (&record.grid, "direction"));
        assert_eq!([bits(&stored.u(space).unwrap()), bits(&further)], [bits(&u), bits(&other)]);
        assert_eq!(bits(&stored.mode(space).unwrap().unwrap()), bits(&other));
        assert_eq!(stored.modes(space).unwrap(), modes);
        let sum = |path: &Path| Reader::open(path).unwrap().find("u").unwrap().1;
        assert_eq!(sum(&path), sum(&root.join("1/checkpoint.h5")));
        if space.fills_bounds() {
            let identity = |path: &Path| Reader::open(path).unwrap().identity();
            assert_eq!((&stored.record, identity(&path)), (record, identity(&root.join("1/checkpoint.h5"))));
        }
    }
}

#[test]
fn a_field_is_restored_bit_for_bit_on_any_ranks() {
    // Each count reads what all counts before it wrote, itself included, and so meets every pair.
    on_ranks_in_one_folder(&[1, 2, 3, 5, 4, 3, 2, 1], |world, root| {
        let (problem, space) = lopsided_box(world);
        for (number, shape) in SHAPES.into_iter().enumerate() {
            let root = root.join(format!("shape-{number}"));
            write_and_restore(&problem, &*space, shape, &root);

            // Any reader finds each value at its coordinates, and zeros on the wall.
            let reader = Reader::open(&root.join(format!("{}/checkpoint.h5", world.size()))).unwrap();
            let [x, y, z, stored] = ["x", "y", "z", "u"].map(|name| reader.whole::<f64>(name).unwrap());
            let lengths = [shape.components, 7, 10, 13];
            assert_eq!(reader.find("u").unwrap().0.shape, lengths[usize::from(shape.components == 1)..]);
            for (index, value) in stored.into_iter().enumerate() {
                let (part, index) = (index % shape.parts(), index / shape.parts());
                let (i, j, k, component) = (index % 13, index / 13 % 10, index / 130 % 7, index / 910);
                let (inside, plane) = (i % 12 > 0 && j % 9 > 0 && k % 6 > 0, component * shape.parts() + part);
                assert_eq!(value, if inside { of_plane(plane, [x[i], y[j], z[k]]) } else { 0.0 });
            }
        }
    });
}

#[test]
fn a_complex_mixture_on_a_mesh_is_restored_bit_for_bit() {
    on_ranks_in_one_folder(&[1, 2, 3, 2], |world, root| {
        let (problem, space) = small_mesh(world, root);
        write_and_restore(&problem, &*space, SHAPES[3], root);
    });
}

/// The row-major indices of a block's values.
fn indices(slab: &Slab) -> Vec<usize> {
    slab.part.iter().zip(&slab.shape).fold(vec![0], |outer, (part, length)| {
        outer.iter().flat_map(|outer| part.clone().map(move |index| outer * length + index)).collect()
    })
}

#[test]
fn blocks_of_any_shape_make_the_same_array() {
    on_ranks_in_one_folder(&[1, 2, 3], |world, folder| {
        let mut random = fastrand::Rng::with_seed(7);
        // The last takes several pieces, and its short axis leaves one of three ranks with nothing.
        let mut shapes: Vec<Vec<usize>> =
            (0..12).map(|_| (0..random.usize(1..=3)).map(|_| random.usize(1..6)).collect()).collect();
        shapes.push(vec![5, 2, 250_000]);
        let mut cases = Vec::new();
        let mut writer = Writer::new(FORMAT, SHAPES[3]);
        for (number, lengths) in shapes.iter().enumerate() {
            let shape = if number == 12 { SHAPES[2] } else { SHAPES[number % 4] };
            let array = field::array(format!("array{number}"), shape, lengths);
            let mut slab = Slab { shape: lengths.clone(), part: lengths.iter().map(|&length| 0..length).collect() };
            let axis = if number == 12 { 1 } else { random.usize(..lengths.len()) };
            slab.part[axis] = share(lengths[axis], world.size(), world.rank());
            // Each real number is its own place in the file.
            let layers = (0..shape.components).map(move |index| Layer { index, of: shape.components });
            let numbers = |index: usize| (shape.parts() * index..shape.parts() * (index + 1)).map(|place| place as f64);
            let of_layer = |layer: Layer| indices(&layer.place(&slab)).into_iter().flat_map(numbers).collect();
            let values: Vec<Vec<f64>> = layers.clone().map(of_layer).collect();
            cases.push((array.clone(), slab.clone(), values.clone()));
            writer.array(array, move |sink| {
                layers.zip(&values).try_for_each(|(layer, values)| sink.put_layer(layer, &slab, cast_slice(values)))
            });
        }
        let path = folder.join(format!("arrays-{}.h5", world.size()));
        writer.write(world, &path, &path).unwrap();
        let reader = Reader::open(&path).unwrap();
        reader.verify(Some(world), |_| true).unwrap();
        for (array, slab, values) in &cases {
            let whole = reader.whole::<f64>(&array.name).unwrap();
            assert!(whole.into_iter().eq((0..array.bytes() / 8).map(|index| index as f64)), "{array:?}");
            let mut taken = Vec::new();
            reader.spread(world, array, slab, |layer| taken.push(layer.to_vec())).unwrap();
            assert!(taken == *values, "{array:?}");
        }
    });
}

#[test]
fn checksums_add_up_over_blocks_and_notice_misplaced_values() {
    let mut random = fastrand::Rng::with_seed(3);
    for _ in 0..300 {
        let shape: Vec<usize> = (0..random.usize(1..=3)).map(|_| random.usize(2..7)).collect();
        let (kind, words) = if random.bool() { (Kind::Index, 1) } else { (Kind::Complex, 2) };
        let whole = Array { name: String::new(), kind, shape: shape.clone() }.share(1, 0);
        let mut values: Vec<u64> = (0..words * count(&whole)).map(|_| random.u64(..)).collect();
        let sum = |slab: &Slab, values: &[u64]| {
            let part: Vec<u64> =
                indices(slab).into_iter().flat_map(|index| &values[words * index..][..words]).copied().collect();
            checksum::of_block(kind, slab, cast_slice(&part))
        };
        let (mut low, mut high, axis) = (whole.clone(), whole.clone(), random.usize(..shape.len()));
        let cut = random.usize(..=shape[axis]);
        (low.part[axis].end, high.part[axis].start) = (cut, cut);
        let total = sum(&whole, &values);
        assert_eq!(sum(&low, &values).wrapping_add(sum(&high, &values)), total);
        assert_eq!(is_contiguous(&low), indices(&low).windows(2).all(|pair| pair[1] == pair[0] + 1));
        assert_eq!(pieces(&high).iter().flat_map(|(piece, _)| indices(piece)).collect::<Vec<_>>(), indices(&high));
        values.swap(0, random.usize(1..words * count(&whole)));
        assert_ne!(sum(&whole, &values), total);
    }
}

/// Flips a bit in every `stride`-th byte of the kept checkpoint, in turn.
fn flip_bytes(stride: usize) {
    let good = fs::read(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data/format-1/checkpoint.h5")).unwrap();
    let (folder, mut random) = (tempfile::tempdir().unwrap(), fastrand::Rng::with_seed(5));
    let path = folder.path().join("flipped.h5");
    fs::write(&path, &good).unwrap();
    Stored::open_alone(&path).unwrap();
    let mut missed = Vec::new();
    for at in (0..good.len()).step_by(stride) {
        let mut bytes = good.clone();
        bytes[at] ^= 1 << random.u8(..8);
        fs::write(&path, bytes).unwrap();
        match Stored::open_alone(&path).err() {
            Some(Error::Input(message)) if message.contains("is damaged") => {}
            verdict => missed.push((at, verdict)),
        }
    }
    assert!(missed.is_empty(), "{missed:?}");
}

#[test]
fn a_flipped_bit_is_called_damage() {
    flip_bytes(23);
}

#[test]
#[ignore = "slow"]
fn a_flipped_bit_in_any_byte_is_called_damage() {
    flip_bytes(1);
}
