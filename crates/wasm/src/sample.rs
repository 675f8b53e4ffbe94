//! Sampling, held to `Image::sample` bit for bit.

use pixelbend_ir::image::{Edge, Filter, HUGE_COORDINATE};
use pixelbend_ir::lanes::Lanes;
use wasm_encoder::Instruction::*;
use wasm_encoder::ValType::{I32, V128};

use crate::body::{Body, Vector, at};
use crate::module::{Helper, Module};
use crate::storage::Storage;

/// The offsets of the fields that describe an image. A pair is two ints, for x and for y.
pub mod field {
    pub const ADDRESS: u32 = 0;
    /// 0, 1 or 2 for transparent, clamp or repeat.
    pub const EDGE: u32 = 4;
    pub const START: u32 = 8;
    pub const LEN: u32 = 16;
    /// The same, or zeros if the image reaches too far out for the quick way of rounding.
    pub const NEAR_LEN: u32 = 24;
    /// Four vectors that gather the least x and y sampled, and then the greatest.
    pub const REACH: u32 = 32;
    pub const SIZE: u32 = 96;
}

const NEAR: f32 = (1 << 22) as f32;
/// Adding this to a whole float within [`NEAR`] leaves the number in the low bits.
const ROUNDER: f32 = 3.0 * NEAR;

/// An image whose description lies at the address in a local, plus an offset.
#[derive(Clone, Copy)]
pub struct Image<'a> {
    pub b: &'a Body<'a>,
    pub local: u32,
    pub offset: u32,
    pub storage: Storage,
}

impl<'a> Image<'a> {
    fn field(self, field: u32, axis: u32) -> Vector<'a> {
        self.b.push_fixed(V128, [LocalGet(self.local), V128Load32Splat(at(self.offset + field + 4 * axis))]);
        self.b.compute(&[], [])
    }

    fn push_field(self, field: u32, axis: u32) {
        self.b.push_fixed(I32, [LocalGet(self.local), I32Load(at(self.offset + field + 4 * axis))]);
    }

    fn push_address(self) {
        self.b.emit([LocalGet(self.local), I32Const(self.offset as i32), I32Add]);
    }

    /// The indices of the pixels that points lie in. It leaves on the stack whether these and `margin` more are inside.
    fn indices(self, point: [Vector<'a>; 2], margin: i32) -> Vector<'a> {
        let b = self.b;
        let [(column, across), (row, down)] = [0, 1].map(|axis| {
            let bounded = b.min(b.max(b.floor(point[axis as usize]), b.float(-NEAR)), b.float(NEAR));
            let index = b.isub(b.isub(bounded + ROUNDER, b.float(ROUNDER)), self.field(field::START, axis));
            let is_inside = |index| b.below(index, self.field(field::NEAR_LEN, axis));
            (
                index,
                if margin == 0 { is_inside(index) } else { is_inside(index) & is_inside(b.iadd(index, b.int(margin))) },
            )
        });
        let indices = b.iadd(b.imul(row, self.field(field::LEN, 0)), column);
        (across & down).push();
        b.emit([I32x4AllTrue]);
        indices
    }

    fn addresses(self, indices: Vector<'a>) -> Vector<'a> {
        self.b.iadd(self.b.shl(indices, self.storage.shift()), self.field(field::ADDRESS, 0))
    }

    /// The addresses of the pixels `steps` past those that points lie in, wherever they are.
    fn locate(self, point: [Vector<'a>; 2], steps: [i32; 2]) -> Vector<'a> {
        let b = self.b;
        let function = b.module.helper(Helper::Locate, || locate(b.module));
        self.push_address();
        let indices = b.compute(&[point[0], point[1], b.int(steps[0]), b.int(steps[1])], [Call(function)]);
        self.addresses(indices) & b.ilt(b.int(-1), indices)
    }

    fn unpack(self, words: Vector<'a>) -> [Vector<'a>; 4] {
        [0, 8, 16, 24].map(|shift| self.b.to_float(self.b.shr(words, shift) & self.b.int(0xff)) * (1.0 / 255.0))
    }

    fn read(self, addresses: Vector<'a>) -> [Vector<'a>; 4] {
        match self.storage {
            Storage::Bytes => self.unpack(self.b.gather(addresses, 0)),
            Storage::Floats => self.b.transpose(
                [0, 1, 2, 3].map(|lane| self.b.compute(&[addresses], [I32x4ExtractLane(lane), V128Load(at(0))])),
            ),
        }
    }

    fn nearest_addresses(self, point: [Vector<'a>; 2]) -> Vector<'a> {
        let (addresses, indices) = (self.b.temporary(), self.indices(point, 0));
        self.b.branch(|| addresses.set(self.addresses(indices)), || addresses.set(self.locate(point, [0, 0])));
        addresses
    }

    pub fn sample(self, filter: Filter, point: [Vector<'a>; 2]) -> [Vector<'a>; 4] {
        let b = self.b;
        if filter == Filter::Nearest {
            return self.read(self.nearest_addresses(point));
        }
        let function = b.module.helper(Helper::Linear(self.storage), || linear(b.module, self.storage));
        self.push_address();
        let alpha = b.compute(&point, [Call(function)]);
        let [blue, green, red] = [(); 3].map(|()| b.compute(&[], []));
        [red, green, blue, alpha]
    }

    /// A sample of bytes at `steps` from the pixel whose column and row are in two locals: mostly one load.
    pub fn beside(self, pixel: [u32; 2], steps: [i32; 2], point: [Vector<'a>; 2]) -> [Vector<'a>; 4] {
        let (b, words) = (self.b, self.b.temporary());
        let index = |axis: u32, further: i32| {
            b.emit([LocalGet(pixel[axis as usize]), I32Const(steps[axis as usize] + further), I32Add]);
            self.push_field(field::START, axis);
            b.emit([I32Sub]);
        };
        for (axis, further) in [(0, 0), (0, 3), (1, 0)] {
            index(axis, further);
            self.push_field(field::LEN, axis);
            b.emit([I32LtU]);
        }
        b.emit([I32And, I32And]);
        let load = || {
            index(1, 0);
            self.push_field(field::LEN, 0);
            b.emit([I32Mul]);
            index(0, 0);
            b.emit([I32Add, I32Const(2), I32Shl]);
            self.push_field(field::ADDRESS, 0);
            words.set(b.compute(&[], [I32Add, V128Load(at(0))]));
        };
        b.branch(load, || words.set(b.gather(self.locate(point, [0, 0]), 0)));
        self.unpack(words)
    }

    /// Widens the image's record of where it has been sampled. From that the host learns how much of it to draw.
    pub fn track(self, point: [Vector<'a>; 2], live: Vector<'a>) {
        let b = self.b;
        for bound in 0..4 {
            let (place, coordinate) = (at(self.offset + field::REACH + 16 * bound), point[bound as usize % 2]);
            let old = b.compute(&[], [LocalGet(self.local), V128Load(place)]);
            let new = b.select(live, if bound < 2 { b.min(coordinate, old) } else { b.max(coordinate, old) }, old);
            b.emit([LocalGet(self.local)]);
            new.push();
            b.emit([V128Store(place)]);
        }
    }
}

/// `(image, x, y, right, down) -> indices`, with -1 where there is no pixel.
fn locate(module: &Module) -> u32 {
    let b = &Body::new(module, vec![I32, V128, V128, V128, V128]);
    let image = Image { b, local: 0, offset: 0, storage: Storage::Floats };
    let [(column, has_column), (row, has_row)] = [0, 1].map(|axis| {
        let (coordinate, len) = (b.vector(1 + axis), image.field(field::LEN, axis));
        let whole = b.to_int(b.min(b.max(b.floor(coordinate), b.float(-HUGE_COORDINATE)), b.float(HUGE_COORDINATE)));
        let index = b.isub(b.iadd(whole, b.vector(3 + axis)), image.field(field::START, axis));
        let last = b.isub(len, b.int(1));
        // A module learns an image's edge only when it runs.
        let locate = |edge: Edge| edge.locate(b, coordinate, index, last);
        let has_edge = |number| b.ieq(image.field(field::EDGE, 0), b.int(number));
        let clamped = locate(Edge::Clamp);
        let landed = clamped.index;
        let exists = b.select(has_edge(0), locate(Edge::Transparent).exists, clamped.exists);
        b.if_any(has_edge(2), || {
            let repeated = locate(Edge::Repeat);
            landed.set(repeated.index);
            exists.set(repeated.exists);
        });
        (landed, exists & b.ilt(b.int(0), len))
    });
    (b.iadd(b.imul(row, image.field(field::LEN, 0)), column) | !(has_column & has_row)).push();
    b.finish(vec![V128], false)
}

/// `(image, x, y) -> (red, green, blue, alpha)`
fn linear(module: &Module, storage: Storage) -> u32 {
    let b = &Body::new(module, vec![I32, V128, V128]);
    let (image, zero) = (Image { b, local: 0, offset: 0, storage }, b.float(0.0));
    let corner = [1, 2].map(|local| b.vector(local) - 0.5);
    let [across, down] = corner.map(|coordinate| b.max(coordinate - b.floor(coordinate), zero));
    (b.lt(zero, across) | b.lt(zero, down)).push();
    b.emit([V128AnyTrue, I32Eqz]);
    let only_one = || {
        image.read(image.nearest_addresses(corner)).into_iter().for_each(Vector::push);
        b.emit([Return]);
    };
    b.branch(only_one, || ());

    let (addresses, indices) = ([(); 4].map(|()| b.temporary()), image.indices(corner, 1));
    let inside = || {
        for (first, indices) in [(0, indices), (2, b.iadd(indices, image.field(field::LEN, 0)))] {
            addresses[first].set(image.addresses(indices));
            addresses[first + 1].set(b.iadd(addresses[first], b.int(1 << storage.shift())));
        }
    };
    b.branch(inside, || (0..4).for_each(|i| addresses[i].set(image.locate(corner, [i as i32 % 2, i as i32 / 2]))));
    let texels = addresses.map(|addresses| image.read(addresses));
    for channel in (0..4).map(|channel| texels.map(|texel| texel[channel])) {
        let [above, below] = [0, 2].map(|first| blend(storage, channel[first], channel[first + 1], across));
        blend(storage, above, below, down).push();
    }
    b.finish(vec![V128; 4], false)
}

fn blend<'a>(storage: Storage, from: Vector<'a>, to: Vector<'a>, weight: Vector<'a>) -> Vector<'a> {
    let (b, blended) = (from.body, from + (to - from) * weight);
    // A texel with no weight takes no part, even if it is infinite or NaN.
    if storage == Storage::Floats { b.select(b.lt(b.float(0.0), weight), blended, from) } else { blended }
}
