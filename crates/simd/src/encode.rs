//! From lanes to the bytes of an output, held to [`Format::write`] bit for bit.
//!
//! Each pixel is first made one, two or four whole words. If its format is shorter, a second pass drops the rest.

use fearless_simd::prelude::*;
use pixelbend_ir::image::{Format, PixelType};
use pixelbend_ir::lanes::Lanes;

use crate::chunk::{Chunk, LANES};
use crate::lanes::{Floats, Ints, Wide};
use crate::machine::Machine;
use crate::vectorized;

/// Writes pixels.
pub struct Encoder<'a, S> {
    /// The instruction set.
    pub l: Wide<S>,
    /// Red, green, blue and alpha, from the first pixel on.
    pub channels: [Channel<'a>; 4],
    /// How to write them.
    pub format: Format,
}

/// Where one channel of some pixels comes from.
#[derive(Clone, Copy)]
pub enum Channel<'a> {
    /// A float for each.
    Floats(&'a [Chunk]),
    /// One byte of a word for each.
    Bytes(&'a [Chunk], u8),
    /// One float for all.
    Same(f32),
}

impl Channel<'_> {
    #[inline(always)]
    fn value<S: Machine>(self, l: Wide<S>, chunk: usize) -> Floats<S> {
        match self {
            Self::Floats(chunks) => l.floats(&chunks[chunk]),
            Self::Bytes(chunks, byte) => l.unpack(l.load(&chunks[chunk]), byte),
            Self::Same(value) => l.float(value),
        }
    }

    /// From 0 to 255. A byte that was read is written as it was, so it needs no scaling.
    #[inline(always)]
    fn level<S: Machine>(self, l: Wide<S>, chunk: usize) -> Floats<S> {
        match self {
            Self::Bytes(chunks, byte) => l.to_float(l.0.byte(l.load(&chunks[chunk]), byte)),
            _ => scale(l, self.value(l, chunk), PixelType::U8),
        }
    }
}

impl<S: Machine> Encoder<'_, S> {
    /// Fills `bytes`, which are those of a whole number of chunks. The next block's lie `ahead` bytes on. `room` holds
    /// four registers' worth.
    #[inline(always)]
    pub fn encode(&self, bytes: &mut [u8], ahead: usize, room: &mut [u8]) {
        let (l, Format { pixel_type, channels }, size) = (self.l, self.format, self.format.size());
        let padded_size = size.next_power_of_two().max(4);
        if padded_size == size {
            return self.padded(bytes, ahead);
        }
        let padded = &mut room[..bytes.len() / size * padded_size];
        self.padded(padded, 0);
        match (pixel_type, channels) {
            (PixelType::U8, 1) => squeeze(l, padded, bytes, ahead, [0, 4, 8, 12]),
            (PixelType::U8, 2) => squeeze(l, padded, bytes, ahead, [0, 3, 4, 7, 8, 11, 12, 15]),
            (PixelType::U8, _) => squeeze(l, padded, bytes, ahead, [0, 1, 2, 4, 5, 6, 8, 9, 10, 12, 13, 14]),
            (PixelType::F32, _) => squeeze(l, padded, bytes, ahead, [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11]),
            (_, 1) => squeeze(l, padded, bytes, ahead, [0, 1, 4, 5, 8, 9, 12, 13]),
            _ => squeeze(l, padded, bytes, ahead, [0, 1, 2, 3, 4, 5, 8, 9, 10, 11, 12, 13]),
        }
    }

    #[inline(always)]
    fn padded(&self, bytes: &mut [u8], ahead: usize) {
        let lines = bytes.as_chunks_mut().0;
        if self.format.pixel_type == PixelType::U8 { self.rgba8(lines, ahead) } else { self.deep(lines, ahead) }
    }

    #[inline(never)]
    fn rgba8(&self, lines: &mut [[u8; 64]], ahead: usize) {
        let l = self.l;
        vectorized!(l, {
            let len = lines.len();
            // A loop of its own for each common case keeps the choice of sources out of it.
            macro_rules! fill {
                ($i:ident => $words:expr) => {
                    for ($i, line) in lines.iter_mut().enumerate() {
                        l.0.prefetch(line, ahead);
                        l.write($words, line);
                    }
                };
            }
            macro_rules! pack {
                ($i:ident; $($channel:expr),*) => {
                    l.0.pack_levels([$($channel.level(l, $i)),*])
                };
            }
            use Channel::{Bytes, Floats, Same};
            match self.channels {
                [Bytes(r, 0), Bytes(g, 1), Bytes(b, 2), Bytes(a, 3)]
                    if [r.as_ptr(), g.as_ptr(), b.as_ptr()] == [a.as_ptr(); 3] =>
                {
                    fill!(i => l.load(&a[..len][i]))
                }
                [Floats(r), Floats(g), Floats(b), a] => {
                    let (r, g, b) = (Floats(&r[..len]), Floats(&g[..len]), Floats(&b[..len]));
                    match a {
                        Floats(a) => fill!(i => pack!(i; r, g, b, Floats(&a[..len]))),
                        Same(a) => fill!(i => pack!(i; r, g, b, Same(a))),
                        Bytes(a, 3) => fill!(i => pack!(i; r, g, b, Same(0.0)) | l.load(&a[..len][i]) & 0xff << 24),
                        Bytes(..) => fill!(i => pack!(i; r, g, b, a)),
                    }
                }
                [r, g, b, a] => fill!(i => pack!(i; r, g, b, a)),
            }
        })
    }

    /// Pixels with more than a byte for each channel.
    #[inline(never)]
    fn deep(&self, lines: &mut [[u8; 64]], ahead: usize) {
        let (l, Format { pixel_type, channels }) = (self.l, self.format);
        let [r, g, b, a] = self.channels;
        vectorized!(l, {
            macro_rules! fill {
                ($i:ident => $count:literal: $words:expr) => {
                    for ($i, lines) in lines.as_chunks_mut::<$count>().0.iter_mut().enumerate() {
                        let words: [Ints<S>; $count] = $words;
                        for (line, words) in lines.iter_mut().zip(words) {
                            l.0.prefetch(line, ahead);
                            l.write(words, line);
                        }
                    }
                };
            }
            macro_rules! float {
                ($channel:ident[$i:ident]) => {{
                    let value = $channel.value(l, $i);
                    l.bits(l.eq(value, value).select(value, l.float(f32::NAN)))
                }};
            }
            macro_rules! halves {
                ($low:ident[$i:ident], $high:ident) => {
                    l.level(scale(l, $low.value(l, $i), pixel_type))
                        | l.level(scale(l, $high.value(l, $i), pixel_type)) << 16
                };
            }
            match (pixel_type, channels) {
                (PixelType::F32, 1) => fill!(i => 1: [float!(r[i])]),
                (PixelType::F32, 2) => fill!(i => 2: float!(r[i]).interleave(float!(a[i])).into()),
                (PixelType::F32, _) => match self.channels {
                    // The usual case has a loop of its own, with no choice of sources in it.
                    [Channel::Floats(r), Channel::Floats(g), Channel::Floats(b), Channel::Floats(a)] => {
                        let [r, g, b, a] =
                            [Channel::Floats(r), Channel::Floats(g), Channel::Floats(b), Channel::Floats(a)];
                        fill!(i => 4: l.0.interleave_pixels([float!(r[i]), float!(g[i]), float!(b[i]), float!(a[i])]))
                    }
                    _ => fill!(i => 4: l.0.interleave_pixels([float!(r[i]), float!(g[i]), float!(b[i]), float!(a[i])])),
                },
                (_, 1 | 2) => fill!(i => 1: [halves!(r[i], a)]),
                _ => fill!(i => 2: halves!(r[i], g).interleave(halves!(b[i], a)).into()),
            }
        })
    }
}

/// Scales to the stored range and cuts off what is above it. NaN stays NaN.
#[inline(always)]
fn scale<S: Machine>(l: Wide<S>, value: Floats<S>, pixel_type: PixelType) -> Floats<S> {
    l.min(l.float(1.0), value) * pixel_type.full_scale()
}

/// Of each sixteen bytes of `padded`, copies those that are `kept`.
#[inline(never)]
fn squeeze<S: Machine, const N: usize>(l: Wide<S>, padded: &[u8], bytes: &mut [u8], ahead: usize, kept: [u8; N]) {
    let mut pattern = [[0; 16]; 4];
    pattern.iter_mut().for_each(|quarter| quarter[..N].copy_from_slice(&kept));
    vectorized!(l, {
        let pattern = l.read(pattern.as_flattened());
        for (padded, quarters) in
            padded.chunks_exact(4 * LANES).zip(bytes.as_chunks_mut::<N>().0.as_chunks_mut::<4>().0)
        {
            let squeezed: [[u8; 16]; 4] = bytemuck::cast(l.stored(l.shuffle(l.read(padded), pattern)));
            l.0.prefetch(&quarters[0], ahead);
            for (quarter, squeezed) in quarters.iter_mut().zip(&squeezed) {
                quarter.copy_from_slice(&squeezed[..N]);
            }
        }
    })
}
