//! All that code is generated for, beside the function.

use pixelbend_ir::image::{Edge, Format, Image, PixelType};
use pixelbend_simd::SimdLevel;
use smallvec::SmallVec;

/// The most bytes that one fetch reads.
pub const MOST_FETCHED: usize = 132;

/// An instruction set that code is generated for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Isa {
    /// Eight lanes.
    Avx2,
    /// Sixteen.
    Avx512,
}

/// What code has to know of an image that has pixels.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Source {
    pub format: Format,
    pub edge: Edge,
    /// Whether it has two rows, two columns and room for any fetch.
    pub is_roomy: bool,
}

/// How a sample with a ramp is read. Each starts as one load, and gains what its rows turn out to need.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Mode {
    /// Whether the next column is blended in.
    pub across: bool,
    /// Whether the next row is.
    pub down: bool,
    /// Whether its lanes do not read side by side after all.
    pub is_scattered: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Variant {
    pub isa: Isa,
    pub sources: SmallVec<[Option<Source>; 8]>,
    /// For each output, whether its channels are bytes.
    pub writes_bytes: SmallVec<[bool; 8]>,
    /// For each sample with a ramp.
    pub modes: SmallVec<[Mode; 16]>,
}

impl Isa {
    /// The best that is no higher than `level`, and that this processor runs.
    pub fn at(level: SimdLevel) -> Option<Self> {
        match SimdLevel::available().take_while(|&available| available <= level).last()? {
            _ if !cfg!(target_arch = "x86_64") => None,
            SimdLevel::Baseline => None,
            SimdLevel::Avx2 => Some(Self::Avx2),
            SimdLevel::Avx512 => Some(Self::Avx512),
        }
    }

    /// In one vector.
    pub fn lanes(self) -> usize {
        if self == Self::Avx2 { 8 } else { 16 }
    }

    /// In one vector.
    pub fn bytes(self) -> usize {
        4 * self.lanes()
    }

    /// The bytes that one permutation picks from.
    pub fn window(self) -> usize {
        if self == Self::Avx2 { 32 } else { 128 }
    }

    /// The vector registers that may be allocated. AVX-512 keeps its last for permutations.
    pub fn registers(self) -> usize {
        if self == Self::Avx2 { 16 } else { 31 }
    }
}

impl Variant {
    pub fn new(isa: Isa, images: &[Image], outputs: impl Iterator<Item = Format>, modes: SmallVec<[Mode; 16]>) -> Self {
        let writes_bytes = outputs.map(|format| format.pixel_type == PixelType::U8).collect();
        Self { isa, sources: images.iter().map(Source::of).collect(), writes_bytes, modes }
    }
}

impl Source {
    pub fn of(image: &Image) -> Option<Self> {
        let (layout, edge) = (image.layout, image.edge);
        let is_roomy =
            layout.rect.width().min(layout.rect.height()) >= 2 && image.bytes.len() >= layout.stride + MOST_FETCHED;
        (!layout.rect.is_empty()).then_some(Self { format: layout.format, edge, is_roomy })
    }

    pub fn has_bytes(self) -> bool {
        self.format.pixel_type == PixelType::U8
    }
}

impl Mode {
    /// One that serves the needs of both.
    pub fn join(self, other: Self) -> Self {
        if self.is_scattered || other.is_scattered {
            return Self::SCATTERED;
        }
        Self { across: self.across || other.across, down: self.down || other.down, is_scattered: false }
    }

    pub const SCATTERED: Self = Self { across: false, down: false, is_scattered: true };
}
