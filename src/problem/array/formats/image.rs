//! Grey PNG and TIFF images. A value is the pixel's stored level: up to 255 with 8 bits, and 1 with one bit.
//! The rows and the columns are those that a viewer shows, which heeds the Orientation tag.

use std::{fs::File, io::BufReader};

use tiff::{
    decoder::{Decoder, DecodingResult, Limits},
    tags::Tag,
};

use super::{Loaded, Parsed, binary::unsigned, numbers::Numbers};
use crate::problem::{
    array::{Facts, Origin, samples},
    limits,
};

const SAVE_AS: &str = "save it as a grey PNG or TIFF of 8 or 16 bits";
const STACK: &str = "it is a stack of several images; save one of them, or all as one array with numpy.save";

pub fn read_png(file: File) -> Parsed<Loaded> {
    let damaged = |error| format!("it is a PNG image that cannot be read ({error}); {SAVE_AS}");
    let mut decoder = png::Decoder::new(BufReader::new(file));
    let header = decoder.read_header_info().map_err(damaged)?;
    let shape = [header.height as usize, header.width as usize];
    // Unpacking stretches grey levels of fewer than 8 bits to 0..=255.
    let bits = if header.color_type == png::ColorType::Grayscale { (header.bit_depth as u8).min(8) } else { 8 };
    let stretch = f64::from(255 / ((1_u16 << bits) - 1));
    samples::count(&shape)?;

    decoder.set_transformations(png::Transformations::EXPAND);
    let mut reader = decoder.read_info().map_err(damaged)?;
    let mut bytes = vec![0; reader.output_buffer_size().ok_or("it is too large")?];
    let frame = reader.next_frame(&mut bytes).map_err(damaged)?;
    let channels = frame.color_type.samples();
    // Its Exif may follow the pixels.
    reader.finish().map_err(damaged)?;
    if reader.info().animation_control.is_some_and(|animation| animation.num_frames > 1) {
        return Err(STACK.into());
    }
    let orientation = reader.info().exif_metadata.as_deref().and_then(exif_orientation);
    let levels = match frame.bit_depth {
        png::BitDepth::Sixteen => {
            grey(shape, channels, 65535.0, |at| u16::from_be_bytes([bytes[2 * at], bytes[2 * at + 1]]).into())
        }
        _ => grey(shape, channels, 255.0 / stretch, |at| f64::from(bytes[at]) / stretch),
    };
    upright(shape, levels?, orientation)
}

/// Exif is laid out as a TIFF file: the offset of a directory, and there a count and entries of 12 bytes.
fn exif_orientation(exif: &[u8]) -> Option<u16> {
    let field = |at: usize, size: usize| Some(unsigned(exif.get(at..at + size)?, exif.starts_with(b"MM")) as usize);
    let directory = field(4, 4)?;
    let mut entries = (0..field(directory, 2)?).map(|entry| directory + 2 + 12 * entry);
    let entry = entries.find(|&at| field(at, 2) == Some(Tag::Orientation.to_u16().into()))?;
    Some(field(entry + 8, 2)? as u16)
}

pub fn read_tiff(file: File) -> Parsed<Loaded> {
    use tiff::ColorType::{Gray, RGB, RGBA};
    let damaged =
        |error| format!("it is a TIFF image that cannot be read ({error}); {SAVE_AS}, with LZW or no compression");
    let mut bounds = Limits::default();
    (bounds.decoding_buffer_size, bounds.intermediate_buffer_size) = (8 * limits::SAMPLES, 8 * limits::SAMPLES);
    let mut decoder = Decoder::new(BufReader::new(file)).map_err(damaged)?.with_limits(bounds);
    if decoder.more_images() {
        return Err(STACK.into());
    }
    let (width, height) = decoder.dimensions().map_err(damaged)?;
    let shape = [height as usize, width as usize];
    let count = samples::count(&shape)?;
    let (channels, bits) = match decoder.colortype().map_err(damaged)? {
        Gray(bits) => (1, bits),
        RGB(bits) => (3, bits),
        RGBA(bits) => (4, bits),
        other => return Err(format!("its pixels are of the kind {other:?}; {SAVE_AS}")),
    };
    let (opaque, size) = (f64::from(bits).exp2() - 1.0, count * channels);
    let mut tag = |tag| decoder.find_tag_unsigned::<u16>(tag).map_err(damaged);
    let (orientation, white_is_zero) = (tag(Tag::Orientation)?, tag(Tag::PhotometricInterpretation)? == Some(0));
    if tag(Tag::FillOrder)? == Some(2) {
        return Err(format!("its bits are stored in reverse order; {SAVE_AS}"));
    }
    let mut levels = match (decoder.read_image().map_err(damaged)?, bits) {
        (DecodingResult::F32(_) | DecodingResult::F64(_), _) if white_is_zero => {
            Err("its real numbers are marked as white at 0; save it with photometric=\"minisblack\"".into())
        }
        // Each row begins at a byte, whose highest bit comes first.
        (DecodingResult::U8(bytes), 1) if channels == 1 => grey(shape, 1, opaque, |at| {
            let (row, column) = (at / shape[1], at % shape[1]);
            f64::from(bytes[row * shape[1].div_ceil(8) + column / 8] >> (7 - column % 8) & 1)
        }),
        (DecodingResult::U8(all), 8) if all.len() == size => grey(shape, channels, opaque, |at| all[at].into()),
        (DecodingResult::U16(all), 16) if all.len() == size => grey(shape, channels, opaque, |at| all[at].into()),
        (DecodingResult::I16(all), 16) if all.len() == size => grey(shape, channels, opaque, |at| all[at].into()),
        (DecodingResult::I8(all), 8) if all.len() == size => grey(shape, channels, opaque, |at| all[at].into()),
        (DecodingResult::U32(all), 32) if all.len() == size => grey(shape, channels, opaque, |at| all[at].into()),
        (DecodingResult::I32(all), 32) if all.len() == size => grey(shape, channels, opaque, |at| all[at].into()),
        (DecodingResult::I64(all), 64) if all.len() == size => grey(shape, channels, opaque, |at| all[at] as f64),
        (DecodingResult::F32(all), 32) if all.len() == size => grey(shape, channels, 1.0, |at| all[at].into()),
        (DecodingResult::F64(all), 64) if all.len() == size => grey(shape, channels, 1.0, |at| all[at]),
        _ => Err(format!("the way in which it stores its pixels of {bits} bits is not supported; {SAVE_AS}")),
    }?;
    if white_is_zero {
        // The decoder has turned the levels into brightness.
        levels.iter_mut().for_each(|level| *level = opaque - *level);
    }
    let (array, mut facts) = upright(shape, levels, orientation)?;
    facts.notes.extend(white_is_zero.then(|| {
        format!("viewers show its 0 as white. The stored levels were taken, so white is 0 and black is {opaque}")
    }));
    Ok((array, facts))
}

/// The picture as it is to be shown. The values of the Orientation tag are those of TIFF 6.0.
fn upright(stored: [usize; 2], levels: Vec<f64>, orientation: Option<u16>) -> Parsed<Loaded> {
    let mut facts = Facts::of(Origin::Image);
    // Whether the stored rows become columns, and whether they, and the stored columns, come in reverse.
    let (swaps, rows_back, columns_back) = match orientation.unwrap_or(1) {
        1 => return Ok((Numbers::new(&stored, levels), facts)),
        2 => (false, false, true),
        3 => (false, true, true),
        4 => (false, true, false),
        5 => (true, false, false),
        6 => (true, true, false),
        7 => (true, true, true),
        8 => (true, false, true),
        other => return Err(format!("its Orientation tag is {other}, which has no meaning; {SAVE_AS}")),
    };
    let [height, width] = stored;
    let shape = if swaps { [width, height] } else { stored };
    let level = |at: usize| {
        let (down, across) = (at / shape[1], at % shape[1]);
        let (row, column) = if swaps { (across, down) } else { (down, across) };
        let row = if rows_back { height - 1 - row } else { row };
        levels[row * width + if columns_back { width - 1 - column } else { column }]
    };
    facts.notes.push("it was turned as its Orientation tag says, so its rows are those that a viewer shows".into());
    Ok((Numbers::new(&shape, (0..levels.len()).map(level).collect()), facts))
}

/// The levels of pixels of grey or of red, green and blue, perhaps with an opacity after them. Many programs save grey so.
fn grey(shape: [usize; 2], channels: usize, opaque: f64, level: impl Fn(usize) -> f64) -> Parsed<Vec<f64>> {
    let pixels = (0..shape[0] * shape[1]).map(|pixel| pixel * channels);
    if channels >= 3 && pixels.clone().any(|at| level(at) != level(at + 1) || level(at) != level(at + 2)) {
        return Err(format!("it is in colour, so a pixel has no one value; {SAVE_AS}"));
    }
    if channels.is_multiple_of(2) && pixels.clone().any(|at| level(at + channels - 1) != opaque) {
        return Err(format!("it has transparent pixels, which have no one value; {SAVE_AS}"));
    }
    Ok(pixels.map(level).collect())
}
