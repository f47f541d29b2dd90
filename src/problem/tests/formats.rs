//! The readers of text tables and of MATLAB's files. `tests/command/arrays.rs` has the files of other libraries.

use std::io::Write;

use fastrand::Rng;
use flate2::{Compression, write::ZlibEncoder};

use super::{arrays::*, *};
use crate::problem::Domain;

const GRID: &str = "0.5,-1,2.25\n3,4.5,1000\n-7,8,0.001\n2,2,1\n";
const KEYS: &str = "axes = 'yx', extent = [[0, 2], [0, 3]]";
const COLUMNS: &str = "-1,3.5\n-0.5,1\n0,0.25\n0.5,2\n1,8\n";

#[track_caller]
fn assert_same(found: Result<Problem>, clean: &Problem, text: &str) {
    assert_eq!(found.unwrap_or_else(|error| panic!("{text:?}: {error}")).differences(clean), [""; 0], "{text:?}");
}

/// A table as editors, spreadsheets and other programs save it.
fn variants(clean: &str) -> Vec<String> {
    let each_line =
        |before: &str, after: &str| clean.lines().map(|line| format!("{before}{line}{after}\n")).collect::<String>();
    let european = |separator| clean.replace(',', separator).replace('.', ",");
    let quoted = european("\",\"").lines().map(|line| format!("\"{line}\"\n")).collect();
    vec![
        format!("\u{feff}{}", clean.replace('\n', "\r\n")),
        clean.replace('\n', "\r") + "\u{1a}",
        clean.trim_end().replace(',', " , "),
        clean.replace(',', "\t"),
        each_line("  ", " ").replace(',', "   "),
        clean.replace(',', ";"),
        european(";"),
        european("\t"),
        european(" "),
        quoted,
        each_line(",", ",,"),
        format!("sep=;\nFalle 3, Größe in µm;;\n;;\n{};;\n", european(";")),
        format!("# made today, 1,2\n% by hand\nTrap of 2024\n2024 run\n\n{}# the end", each_line("", " # a row\n")),
        format!("{}\n{clean}", if clean == GRID { "one,two,more" } else { "x (um),V (nK)" }),
        clean.replace('-', "\u{2212}").replace("0.5", "5.0D-01").replace(",2", ",\u{a0}+2"),
    ]
}

#[test]
fn a_table_gives_the_same_samples_however_it_is_saved() {
    let grid = [0.5, -1.0, 2.25, 3.0, 4.5, 1000.0, -7.0, 8.0, 0.001, 2.0, 2.0, 1.0];
    let grid = from_file(&npy("<f8", false, &[4, 3], &doubles(grid)), KEYS, &[]).unwrap();
    let line =
        from_file(&npy("<f8", false, &[5], &doubles([3.5, 1.0, 0.25, 2.0, 8.0])), "extent = [-1, 1]", &[]).unwrap();
    for (text, keys, clean) in
        [(GRID, KEYS, &grid), (COLUMNS, "scale = 1", &line), (COLUMNS, "extent = [-1, 1]", &line)]
    {
        for text in variants(text) {
            assert_same(from_file(text.as_bytes(), keys, &[]), clean, &text);
        }
        let utf16: Vec<u8> = format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
        assert_same(from_file(&utf16, keys, &[]), clean, text);
    }
    for text in ["3.5,1,0.25,2,8", "V\n3.5\n1\n0.25\n2\n8", "3,5\n1\n0,25\n2\n8", "3,5\n1,0\n0,25\n2,0\n8,0"] {
        assert_same(from_file(text.as_bytes(), "extent = [-1, 1]", &[]), &line, text);
    }
    for text in [
        "V,x (um)\n3.5,-1\n1,-.5\n.25,0\n2,.5\n8,1",
        "1,8\n.5,2\n0,.25\n-.5,1\n-1,3.5",
        ",x,V\n0,-1,3.5\n1,-.5,1\n2,0,.25\n3,.5,2\n4,1,8",
    ] {
        assert_same(from_file(text.as_bytes(), "scale = 1", &[]), &line, text);
    }
    let labelled = |head: &str| {
        GRID.lines().enumerate().fold(head.to_owned(), |text, (row, line)| format!("{text}\n{row},{line}"))
    };
    assert_same(from_file(labelled(",0,1,2").as_bytes(), KEYS, &[]), &grid, "the labels of pandas");
    assert_same(from_file(labelled("y\\x,0,1,2").as_bytes(), "axes = 'yx'", &[]), &grid, "coordinates");
    let twice = GRID.lines().enumerate().map(|(row, line)| format!("\n{row},{},{line}", 3.0 - row as f64));
    let twice = String::from_iter([",y,0,0.5,1".to_owned()].into_iter().chain(twice));
    assert_agree(value(&from_file(twice.as_bytes(), "scale = 1", &[]).unwrap().potential, [1.0, 2.0, 0.0]), 1e3, 1e-14);
    let rows = |head: &str, row: fn(usize, usize, &str) -> String| {
        let cells = GRID.split_terminator([',', '\n']).enumerate();
        cells.fold(head.to_owned(), |text, (at, cell)| format!("{text}\n{}", row(at % 3, at / 3, cell)))
    };
    for text in [rows("", |x, y, v| format!("{x} {y} {v}")), rows("Y V X", |x, y, v| format!("{y} {v} {x}"))] {
        assert_agree(
            value(&from_file(text.as_bytes(), "scale = 1", &[]).unwrap().potential, [2.0, 1.0, 0.0]),
            1e3,
            1e-14,
        );
    }
    let rounded = from_file(b"0 1\n0.333 2\n0.667 4\n1 7", "scale = 1", &[]).unwrap();
    assert_eq!(rounded.domain, Domain::Box(vec![[0.0, 1.0]]));
}

#[test]
fn a_table_that_is_unclear_gets_its_cause() {
    for (text, cause) in [
        ("", "it is empty"),
        ("x,V\n", "no row of numbers"),
        ("1.5,2,3\n4,,6\n7,8,9", "line 2, column 2 is empty"),
        ("1.5,2,3\n4,5\n7,8,9", "line 2 has 2 values, but the last row has 3"),
        ("1.5,nan,3\n4,5,6", "line 1, column 2 holds `nan`"),
        ("1.5,#N/A,3\n4,5,6", "line 1, column 2 holds `#N/A`"),
        ("1\n#DIV/0!\n3", "line 2, column 1 holds `#DIV/0!`"),
        ("1.5,2\n3,4\nTotal,6", "line 3, column 1 holds `Total`"),
        ("0\t1,000\t5\n0\t2\t7", "`1,000` in line 1 is ambiguous"),
        ("0;1.234;5\n0,5;2;7", "`1.234` in line 1 is ambiguous"),
        ("x,V\n,1.5\n1,2\n2,4\n3,7", "lacks its first number"),
        ("n/a\n1\n2", "line 1, column 1 holds `n/a`"),
        ("0,1,2\n4.5,5,6\n7,8,5", "first row may hold labels"),
        ("0 1\n1 2\n2.5 4\n3 7", "not evenly spaced, near 2.5"),
        ("0 1\n1 2\n1 3\n2 4\n3 7", "each point of a grid once"),
        ("0 0 1\n0 1 2\n1 0 3\n1 1 4\n2 0 5", "each point of a grid once"),
    ] {
        assert_refused(from_file(text.as_bytes(), KEYS, &[]), cause);
    }
    assert_refused(from_file(COLUMNS.as_bytes(), "extent = [-2, 2]", &[]), "which have x from -1 to 1");
}

#[test]
fn slopes_and_walls_are_not_taken_for_coordinates() {
    let potentials: [fn(f64, f64) -> f64; 7] = [
        |x, y| x + y,
        |x, y| x * y,
        |x, y| 0.5 * y + if x > 3.9 { 50.0 } else { 0.2 * x },
        |x, y| 3.0 * x + y * y,
        |x, y| (x + 9.0).powi(2) + (y + 7.0).powi(4),
        |x, y| x + if y.abs() > 2.9 { 1e3 } else { y * y },
        |x, y| (x + 2.0 * y).exp(),
    ];
    for potential in potentials {
        let row = |y: f64| Vec::from_iter(spaced(17, -4.0, 4.0).iter().map(|&x| potential(x, y).to_string())).join(",");
        let text = Vec::from_iter(spaced(13, -3.0, 3.0).into_iter().map(row)).join("\n");
        assert_agree(
            value(&from_file(text.as_bytes(), KEYS, &[]).unwrap().potential, [2.0, 0.0, 0.0]),
            potential(4.0, -3.0),
            1e-9,
        );
    }
}

#[test]
fn any_grid_of_numbers_comes_back_from_its_table() {
    let mut rng = Rng::with_seed(8);
    for _ in 0..200 {
        let shape = [rng.usize(2..9), rng.usize(5..9)];
        let numbers = Vec::from_iter((0..shape[0] * shape[1]).map(|_| (rng.f64() - 0.5) * 10_f64.powi(rng.i32(-9..9))));
        let (separator, mark) = [(",", "."), (";", ","), ("\t", ","), (" ", "."), (", ", ".")][rng.usize(..5)];
        let mut cell =
            |number: &f64| if rng.bool() { format!("{number}") } else { format!("{number:E}") }.replace('.', mark);
        let text: String = numbers
            .chunks(shape[1])
            .map(|row| Vec::from_iter(row.iter().map(&mut cell)).join(separator) + "\n")
            .collect();
        let clean = from_file(&npy("<f8", false, &shape, &doubles(numbers)), KEYS, &[]).unwrap();
        assert_same(from_file(text.as_bytes(), &format!("{KEYS}, coordinates = 'none'"), &[]), &clean, &text);
    }
}

/// A file of version 5 with the variable `V`, whose values are bytes.
fn matlab(shape: &[u32], bytes: &[u8], big_endian: bool, compressed: bool) -> Vec<u8> {
    let words = |words: &[u32]| {
        Vec::from_iter(words.iter().flat_map(|word| if big_endian { word.to_be_bytes() } else { word.to_le_bytes() }))
    };
    let element = |kind: u32, data: &[u8]| match data.len() as u32 {
        length @ ..=4 => [&words(&[length << 16 | kind]), data, &vec![0; 4 - data.len()]].concat(),
        length => [&words(&[kind, length]), data, &vec![0; data.len().next_multiple_of(8) - data.len()]].concat(),
    };
    let mut variable = element(
        14,
        &[element(6, &words(&[6, 0])), element(5, &words(shape)), element(1, b"V"), element(2, bytes)].concat(),
    );
    if compressed {
        let mut stream = ZlibEncoder::new(Vec::new(), Compression::default());
        stream.write_all(&variable).unwrap();
        let stream = stream.finish().unwrap();
        variable = [words(&[15, stream.len() as u32]), stream].concat();
    }
    [
        format!("{:124}", "MATLAB 5.0 MAT-file").as_bytes(),
        if big_endian { b"\x01\x00MI" } else { b"\x00\x01IM" },
        &variable,
    ]
    .concat()
}

#[test]
fn matlab_files_have_matlabs_indices_and_the_limit() {
    for (big_endian, compressed) in [(false, false), (false, true), (true, false), (true, true)] {
        for (shape, stored, shown) in
            [([2, 3], &[1, 4, 2, 5, 3, 6][..], &[1, 2, 3, 4, 5, 6][..]), ([2, 2], &[1, 3, 2, 4], &[1, 2, 3, 4])]
        {
            let clean = from_file(&npy("|u1", false, &shape.map(|n| n as usize), shown), KEYS, &[]).unwrap();
            let file = matlab(&shape, stored, big_endian, compressed);
            assert_same(from_file(&file, KEYS, &[]), &clean, "");
            (129..file.len() - 8).for_each(|length| assert_refused(from_file(&file[..length], KEYS, &[]), "cut short"));
        }
        assert_refused(
            from_file(&matlab(&[1 << 20, 1 << 20], &[0; 8], big_endian, compressed), KEYS, &[]),
            "above the limit",
        );
    }
}

/// A file that is read has no more samples than bytes, since none of these packs well, so no false length took memory.
#[test]
fn damaged_files_are_read_or_refused() {
    let mut files = Vec::from_iter([GRID, COLUMNS].into_iter().flat_map(variants).map(String::into_bytes));
    files
        .extend([false, true].repeat(10).into_iter().map(|packed| matlab(&[2, 3], &[1, 2, 3, 4, 5, 9], false, packed)));
    let octave =
        "# name: x\n# type: range\n# base, limit, increment\n0 2 1\n# name: V\n# type: matrix\n# ndims: 2\n 2 3\n";
    let labelled = "# y: 0 1 2 3\nx (um),y=0,y=1,y=2,y=3\nr1,4,2,7,1\nr2,5,5,1,2\nr3,0,8,3,3\n";
    files.extend(
        [&format!("{octave}1\n5\n2\n7\n3\n3\n"), labelled].repeat(10).iter().map(|text| text.as_bytes().to_vec()),
    );
    files.extend(vec![npy(">i2", true, &[2, 3], &[7; 12]); 10]);
    let (mut rng, mut accepted, rounds) = (Rng::with_seed(9), 0, 6000);
    for round in 0..rounds {
        let mut file = files[round % files.len()].clone();
        for _ in 0..rng.usize(1..4) {
            let at = rng.usize(if file.starts_with(b"MATLAB") { 120 } else { 0 }..file.len());
            match rng.u8(..4) {
                0 => file[at] = rng.u8(..),
                1 => file[at] = *rng.choice(b",;. \t\n\"#-e\0\xff").unwrap(),
                2 => drop(file.remove(at)),
                _ => drop(file.splice(at..at, *b"99999999")),
            }
        }
        match from_file(&file, if rng.bool() { KEYS } else { "scale = 1" }, &[]) {
            Ok(problem) => {
                accepted += 1;
                assert!(problem.source.attachments["potential"].len() <= 40 + 8 * file.len());
                value(&problem.potential, [0.5, 0.5, 0.0]);
            }
            Err(error) => assert!(refusal::<()>(Err(error)).len() < 1000),
        }
    }
    assert!((rounds / 50..rounds / 2).contains(&accepted), "{accepted}");
}
