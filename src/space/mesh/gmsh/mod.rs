//! Gmsh's formats 2.2 and 4.1, text and binary.

mod cursor;

use cursor::Cursor;
pub use cursor::Parsed;

use super::shape::{Index, Shape};
use crate::points::Point;

const SAVE_AS: &str = "Save it as a Gmsh mesh of format 4.1 or 2.2: gmsh FILE -save -format msh41 -o NEW.msh";

/// An element of two or three dimensions.
pub struct Element {
    pub tag: u64,
    pub shape: Shape,
    /// Its run of `File::members`.
    first: usize,
    count: u8,
}

/// What a file says, with nothing checked but its syntax.
#[derive(Default)]
pub struct File {
    /// Tags and positions, by ascending tag.
    pub nodes: Vec<(u64, Point)>,
    pub elements: Vec<Element>,
    /// The nodes of all elements: tags while the file is read, and then places in `nodes`.
    members: Vec<u64>,
}

/// Where Gmsh's nodes lie in the lattice of degree 2. First-order and incomplete elements have only the first few.
pub fn node_order(shape: Shape) -> Vec<Index> {
    let digits = match shape {
        Shape::Triangle => "000 200 020 100 110 010",
        Shape::Quadrilateral => "000 200 220 020 100 210 120 010 110",
        Shape::Tetrahedron => "000 200 020 002 100 110 010 001 011 101",
        Shape::Hexahedron => {
            "000 200 220 020 002 202 222 022 100 010 001 210 201 120 221 021 102 012 212 122 110 101 011 211 121 112 111"
        }
    };
    digits.split(' ').map(|node| std::array::from_fn(|axis| usize::from(node.as_bytes()[axis] - b'0'))).collect()
}

/// The shape and the number of nodes of one of Gmsh's element types. Points and lines have no shape.
fn kind(number: i32) -> Parsed<(Option<Shape>, u8)> {
    use Shape::{Hexahedron, Quadrilateral, Tetrahedron, Triangle};
    Ok(match number {
        15 => (None, 1),
        1 => (None, 2),
        8 => (None, 3),
        2 => (Some(Triangle), 3),
        9 => (Some(Triangle), 6),
        3 => (Some(Quadrilateral), 4),
        16 => (Some(Quadrilateral), 8),
        10 => (Some(Quadrilateral), 9),
        4 => (Some(Tetrahedron), 4),
        11 => (Some(Tetrahedron), 10),
        5 => (Some(Hexahedron), 8),
        17 => (Some(Hexahedron), 20),
        12 => (Some(Hexahedron), 27),
        6 | 13 | 18 | 7 | 14 | 19 => {
            let name = if matches!(number, 6 | 13 | 18) { "prisms" } else { "pyramids" };
            return Err(format!(
                "holds {name}, which are not supported. Save it with tetrahedra only (no Recombine), or with \
                 hexahedra only (Mesh.SubdivisionAlgorithm = 2)"
            ));
        }
        20..=33 | 36..=66 | 71..=83 | 90..=131 => {
            return Err(format!(
                "holds elements of order 3 or more (Gmsh's type {number}), which are not supported. Save it with \
                 gmsh -order 2; discretization.degree may still be up to 4"
            ));
        }
        _ => {
            return Err(format!(
                "holds elements of Gmsh's type {number}, which are not supported. Save it with triangles, \
                 quadrilaterals, tetrahedra or hexahedra of order 1 or 2"
            ));
        }
    })
}

/// Says what a file that is no Gmsh mesh seems to be.
fn stranger(name: &str, bytes: &[u8]) -> String {
    let head = String::from_utf8_lossy(&bytes[..bytes.len().min(4096)]);
    if head.trim().is_empty() {
        "is empty".into()
    } else if "$MeshFormat".starts_with(head.trim()) {
        "is truncated: it ends inside its first line. Copy or save it again".into()
    } else if name.ends_with(".geo") || ["SetFactory", "Point(", "Physical "].iter().any(|word| head.contains(word)) {
        "is a Gmsh geometry (.geo), not a mesh. Mesh it first: gmsh -3 -order 2 FILE.geo -o FILE.msh (-2 for a flat domain)"
            .into()
    } else if bytes.starts_with(b"\x1f\x8b") {
        "is compressed. Unpack it with gunzip".into()
    } else {
        format!("is not a Gmsh mesh that can be read: it does not begin with $MeshFormat. {SAVE_AS}")
    }
}

/// Reads `$MeshFormat`, and tells whether the format is 4.1.
fn read_format(cursor: &mut Cursor) -> Parsed<bool> {
    let (version, binary, width): (f64, u8, usize) = (cursor.text()?, cursor.text()?, cursor.text()?);
    let modern = version == 4.1;
    if !modern && !(2.0..=2.2).contains(&version) {
        return Err(format!("has Gmsh's format {version:?}, which is not supported. {SAVE_AS}"));
    }
    if binary != 0 {
        if width != 8 && !(modern && width == 4) {
            return Err(cursor.damaged(&format!("its numbers cannot have {width} bytes")));
        }
        cursor.end_line();
        (cursor.binary, cursor.width) = (true, if modern { width } else { 4 });
        cursor.big_endian = match cursor.int()? {
            1 => false,
            0x0100_0000 => true,
            _ => return Err(cursor.damaged("the mark of its byte order is wrong")),
        };
    }
    Ok(modern)
}

impl File {
    pub fn parse(name: &str, bytes: &[u8]) -> Parsed<Self> {
        let (mut cursor, mut file) = (Cursor::new(bytes), Self::default());
        loop {
            match cursor.open().ok().flatten().as_deref() {
                Some("MeshFormat") => break,
                Some("Comments") => cursor.skip()?,
                _ => return Err(stranger(name, bytes)),
            }
        }
        let modern = read_format(&mut cursor)?;
        cursor.close()?;
        let mut complete = false;
        while let Some(section) = cursor.open()? {
            match section.as_str() {
                "Nodes" if modern => file.read_node_blocks(&mut cursor)?,
                "Nodes" | "ParametricNodes" => file.read_node_list(&mut cursor, section != "Nodes")?,
                "Elements" if modern => file.read_element_blocks(&mut cursor)?,
                "Elements" => file.read_element_list(&mut cursor)?,
                // Such a file may hold only one part, whose cuts would pass for walls.
                "PartitionedEntities" => {
                    return Err(
                        "is partitioned. Save it whole, without -part; it is partitioned when it is read".into()
                    );
                }
                _ => {
                    cursor.skip()?;
                    continue;
                }
            }
            cursor.close()?;
            complete |= section == "Elements";
        }
        if !complete {
            return Err("has no $Elements section: it is truncated, or was saved before it was meshed".into());
        }
        file.resolve_tags()?;
        Ok(file)
    }

    /// The places in `nodes` of an element's nodes, in Gmsh's order.
    pub fn members(&self, element: &Element) -> &[u64] {
        &self.members[element.first..][..element.count.into()]
    }

    fn read_node(&mut self, cursor: &mut Cursor, tag: u64) -> Parsed<()> {
        let point = [cursor.real()?, cursor.real()?, cursor.real()?];
        if !point.iter().all(|x| x.is_finite()) {
            return Err(cursor.damaged(&format!("node {tag} has a coordinate that is not finite")));
        }
        self.nodes.push((tag, point));
        Ok(())
    }

    fn read_element(&mut self, cursor: &mut Cursor, tag: u64, (shape, count): (Option<Shape>, u8)) -> Parsed<()> {
        let first = self.members.len();
        for _ in 0..count {
            self.members.push(cursor.size()?);
        }
        match shape {
            Some(shape) => self.elements.push(Element { tag, shape, first, count }),
            None => self.members.truncate(first),
        }
        Ok(())
    }

    fn read_node_list(&mut self, cursor: &mut Cursor, parametric: bool) -> Parsed<()> {
        let count: u64 = cursor.text()?;
        cursor.end_line();
        for _ in 0..count {
            let tag = cursor.size()?;
            self.read_node(cursor, tag)?;
            if parametric {
                let (dimension, _entity) = (cursor.int()?, cursor.int()?);
                (0..dimension % 3).try_for_each(|_| cursor.real().map(drop))?;
            }
        }
        Ok(())
    }

    fn read_element_list(&mut self, cursor: &mut Cursor) -> Parsed<()> {
        let mut left: u64 = cursor.text()?;
        cursor.end_line();
        while left > 0 {
            // Binary elements come in runs with one header; in text each has its own.
            let run = if cursor.binary { Some((cursor.int()?, cursor.size()?, cursor.size()?)) } else { None };
            let count = run.map_or(1, |(_, count, _)| count);
            left = left.checked_sub(count).ok_or_else(|| cursor.damaged("it holds more elements than it says"))?;
            for _ in 0..count {
                let tag = cursor.size()?;
                let (number, labels) = match run {
                    Some((number, _, labels)) => (number, labels),
                    None => (cursor.int()?, cursor.size()?),
                };
                (0..labels).try_for_each(|_| cursor.int().map(drop))?;
                self.read_element(cursor, tag, kind(number)?)?;
            }
        }
        Ok(())
    }

    fn read_node_blocks(&mut self, cursor: &mut Cursor) -> Parsed<()> {
        let [blocks, ..] = [cursor.size()?, cursor.size()?, cursor.size()?, cursor.size()?];
        for _ in 0..blocks {
            let (dimension, _entity, parametric) = (cursor.int()?, cursor.int()?, cursor.int()?);
            let tags: Vec<u64> = (0..cursor.size()?).map(|_| cursor.size()).collect::<Parsed<_>>()?;
            for tag in tags {
                self.read_node(cursor, tag)?;
                (0..if parametric == 0 { 0 } else { dimension }).try_for_each(|_| cursor.real().map(drop))?;
            }
        }
        Ok(())
    }

    fn read_element_blocks(&mut self, cursor: &mut Cursor) -> Parsed<()> {
        let [blocks, ..] = [cursor.size()?, cursor.size()?, cursor.size()?, cursor.size()?];
        for _ in 0..blocks {
            let (_dimension, _entity, number) = (cursor.int()?, cursor.int()?, cursor.int()?);
            for _ in 0..cursor.size()? {
                let tag = cursor.size()?;
                self.read_element(cursor, tag, kind(number)?)?;
            }
        }
        Ok(())
    }

    fn resolve_tags(&mut self) -> Parsed<()> {
        self.nodes.sort_by_key(|node| node.0);
        self.nodes.dedup();
        if let Some(pair) = self.nodes.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            return Err(format!("is damaged: it gives node {} two positions. Save it again", pair[0].0));
        }
        for member in &mut self.members {
            // Tags usually run from 1 with no gaps.
            let (tag, guess) = (*member, member.wrapping_sub(1) as usize);
            let found = match self.nodes.get(guess) {
                Some(node) if node.0 == tag => Ok(guess),
                _ => self.nodes.binary_search_by_key(&tag, |node| node.0),
            };
            *member =
                found.map_err(|_| format!("is damaged: an element has node {tag}, which it does not list"))? as u64;
        }
        Ok(())
    }
}
