//! The colour scales of pictures, and the pixels that they give.

use std::f64::consts::{PI, TAU};

/// The colours of a scale. One more stands for "no value".
const SHADES: u8 = 255;
const NO_VALUE: [u8; 3] = [0xe6, 0xe8, 0xeb];

#[derive(Clone, Copy)]
pub enum Colours<'a> {
    /// From black at 0 to pale yellow at `most`.
    Rising { most: f64 },
    /// From dark violet at `least` to yellow at `most`.
    Between { least: f64, most: f64 },
    /// From blue at -1, through white, to red at 1.
    Diverging,
    /// Once around the hues, from -pi to pi. A pixel fades to white as its `strength` falls from 1 to 0.
    Cyclic { strength: &'a [f64] },
}

impl Colours<'_> {
    pub fn range(self) -> [f64; 2] {
        match self {
            Self::Rising { most } => [0.0, most],
            Self::Between { least, most } => [least, most],
            Self::Diverging => [-1.0, 1.0],
            Self::Cyclic { .. } => [-PI, PI],
        }
    }

    pub fn palette(self) -> Vec<[u8; 3]> {
        let colour = |shade: u8| match self {
            Self::Rising { .. } => colorous::INFERNO.eval_rational(shade.into(), SHADES.into()).into_array(),
            Self::Between { .. } => colorous::VIRIDIS.eval_rational(shade.into(), SHADES.into()).into_array(),
            Self::Diverging => {
                colorous::RED_BLUE.eval_rational((SHADES - 1 - shade).into(), SHADES.into()).into_array()
            }
            Self::Cyclic { .. } => hue(TAU * f64::from(shade) / f64::from(SHADES - 1)),
        };
        // The middle of the diverging scale is a light grey itself.
        let no_value = if let Self::Diverging = self { NO_VALUE.map(|light| light - 0x30) } else { NO_VALUE };
        (0..SHADES).map(colour).chain([no_value]).collect()
    }

    /// The place of a value's colour in the palette.
    pub fn shade(self, value: f64) -> u8 {
        let ([low, high], top) = (self.range(), f64::from(SHADES - 1));
        if value.is_nan() { SHADES } else { ((value - low) / (high - low) * top).round().min(top) as u8 }
    }

    /// A PNG of `values`, which are rows of so many `columns` from the bottom up. NaN is grey.
    pub fn picture(self, values: &[f64], columns: usize) -> Vec<u8> {
        let shade = |value: f64| self.shade(value);
        let from_top = |values: &[f64]| values.chunks(columns).rev().flatten().copied().collect::<Vec<f64>>();
        let (shades, palette) = (Vec::from_iter(from_top(values).into_iter().map(shade)), self.palette());
        let size = [columns, values.len() / columns];
        let Self::Cyclic { strength } = self else { return png(size, Some(&palette), &shades) };
        let faded = |(shade, strength): (u8, f64)| {
            let strength = if shade == SHADES { 1.0 } else { strength };
            palette[usize::from(shade)].map(|light| (255.0 - strength * f64::from(255 - light)).round() as u8)
        };
        png(size, None, &Vec::from_iter(shades.into_iter().zip(from_top(strength)).flat_map(faded)))
    }

    /// A PNG of the scale, one pixel wide.
    pub fn bar(self) -> Vec<u8> {
        png([1, SHADES.into()], Some(&self.palette()), &Vec::from_iter((0..SHADES).rev()))
    }
}

/// A circle of one lightness and one chroma in Oklab, so that no angle stands out. The matrices are those of Ottosson,
/// "A perceptual color space for image processing" (2020).
fn hue(angle: f64) -> [u8; 3] {
    // About the largest such circle that sRGB holds.
    let (lightness, chroma) = (0.72, 0.12);
    let (a, b) = (chroma * angle.cos(), chroma * angle.sin());
    let cones = [[0.396_338, 0.215_804], [-0.105_561, -0.063_854], [-0.089_484, -1.291_486]]
        .map(|[of_a, of_b]: [f64; 2]| (lightness + of_a * a + of_b * b).powi(3));
    let rows =
        [[4.076_742, -3.307_712, 0.230_970], [-1.268_438, 2.609_757, -0.341_319], [-0.004_196, -0.703_419, 1.707_615]];
    rows.map(|row: [f64; 3]| {
        let linear: f64 = row.iter().zip(cones).map(|(weight, cone)| weight * cone).sum();
        (255.0 * linear.max(0.0).powf(1.0 / 2.2)).round() as u8
    })
}

/// The pixels are indices into a palette, or else their own red, green and blue.
fn png([columns, rows]: [usize; 2], palette: Option<&[[u8; 3]]>, pixels: &[u8]) -> Vec<u8> {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, columns as u32, rows as u32);
    encoder.set_color(if palette.is_some() { png::ColorType::Indexed } else { png::ColorType::Rgb });
    if let Some(palette) = palette {
        encoder.set_palette(palette.as_flattened());
    }
    encoder.write_header().and_then(|mut writer| writer.write_image_data(pixels)).expect("the rows fill the image");
    bytes
}
