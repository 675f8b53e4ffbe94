//! Reads and writes at computed offsets. Each goes through an [`Aim`], which is what keeps it inside its buffer.

use pixelbend_ir::Table;
use pixelbend_ir::image::Located;
use pixelbend_ir::lanes::Lanes;

use super::builder::{Builder, Stage};
use super::lanes::Vector;
use crate::input::Input;
use crate::instruction::{Address, Alu, Buffer, Fetch, Opcode, Routine};
use crate::variant::Isa;

/// An offset for each lane, from which its buffer holds `reach` bytes.
#[derive(Clone, Copy)]
pub struct Aim<'b> {
    offsets: Vector<'b>,
    buffer: Buffer,
    reach: usize,
    isa: Isa,
}

/// One private array. It has a spare element behind its last, for the accesses that are out of range.
#[derive(Clone, Copy)]
pub struct Array {
    pub first: u32,
    pub len: u32,
}

/// As `reach`: one element of the arrays.
pub const ELEMENT: u32 = 0;

impl<'b> Aim<'b> {
    /// Cuts the offsets to the buffer.
    pub fn new(isa: Isa, buffer: Buffer, offsets: Vector<'b>, reach: usize) -> Self {
        let last = offsets.builder.input(Input::Last(buffer, reach as u32));
        Self { offsets: offsets.zip(Alu::UMin, last), buffer, reach, isa }
    }

    pub fn offsets(self) -> Vector<'b> {
        self.offsets
    }

    /// The same offsets one row up, where there is no less room.
    pub fn above(self) -> Self {
        let Buffer::Below(image) = self.buffer else { unreachable!("only a second row has one above") };
        Self { buffer: Buffer::Image(image), ..self }
    }

    fn fetch(self, lane: usize, plus: usize, fetch: Fetch, with: Option<Vector<'b>>) -> Vector<'b> {
        let bytes = match fetch {
            Fetch::Broadcast => 4,
            Fetch::Words { count, .. } => 4 * usize::from(count),
            Fetch::Permuted => self.isa.window(),
            Fetch::Vector => ELEMENT as usize,
        };
        assert!(plus + bytes <= self.reach, "a fetch stays within its aim");
        let address = Address { buffer: self.buffer, lane: lane as u8, plus: plus as u8 };
        let from = [self.offsets.reg, with.unwrap_or(self.offsets).reg];
        let (from, mut state) = (&from[..1 + usize::from(with.is_some())], self.offsets.builder.0.borrow_mut());
        // The arrays change, so a read of them stays where it is.
        let stage = if self.buffer == Buffer::Arrays { Stage::Pixel } else { state.stage_of(from) };
        self.offsets.builder.vector(state.define(stage, Opcode::Fetch(address, fetch), from))
    }

    /// For each lane, the word that `indices` names in the window at the first lane's offset.
    pub fn permuted(self, plus: usize, indices: Vector<'b>) -> Vector<'b> {
        self.fetch(0, plus, Fetch::Permuted, Some(indices))
    }

    /// The 1, 2 or 4 words at each offset. Plain loads do it, since gather instructions are slow on many processors.
    pub fn words<const N: usize>(self) -> [Vector<'b>; N] {
        if !self.offsets.stage().varies() {
            return std::array::from_fn(|word| self.fetch(0, 4 * word, Fetch::Broadcast, None));
        }
        let parts: [_; N] = std::array::from_fn(|part| self.part(N, part));
        let shuffled = |[a, b]: [Vector<'b>; 2], order| a.zip(Alu::ShuffleWords(order), b);
        match parts[..] {
            [a, b] => std::array::from_fn(|word| shuffled([a, b], [0x88, 0xdd][word])),
            [a, b, c, d] => std::array::from_fn(|word| {
                let interleave = Alu::Interleave { is_high: word >= 2 };
                shuffled([a.zip(interleave, b), c.zip(interleave, d)], [0x44, 0xee][word % 2])
            }),
            _ => parts,
        }
    }

    /// A vector in which each 16 bytes hold `count` words for one part of their own four lanes.
    fn part(self, count: usize, part: usize) -> Vector<'b> {
        let (each, quarters) = (4 / count, self.isa.lanes() / 4);
        let load = |lane: usize, position: usize, with| {
            Some(self.fetch(lane, 0, Fetch::Words { count: count as u8, position: position as u8 }, with))
        };
        let vector = (0..quarters).fold(None, |vector: Option<Vector>, quarter| {
            let first = 4 * quarter + part * each;
            if count == 4 {
                return load(first, quarter, vector);
            }
            let piece = (0..each).fold(None, |piece, position| load(first + position, position, piece))?;
            Some(vector.map_or(piece, |vector| vector.zip(Alu::Insert(quarter as u8), piece)))
        });
        vector.expect("a vector has lanes")
    }

    fn put(self, lane: usize, is_whole: bool, value: Vector) {
        assert!(self.buffer == Buffer::Arrays, "nothing else may be written");
        let opcode = Opcode::Put { address: Address { buffer: self.buffer, lane: lane as u8, plus: 0 }, is_whole };
        value.builder.0.borrow_mut().emit(Routine::Pixels, opcode, None, &[self.offsets.reg, value.reg]);
    }
}

pub fn look_up(isa: Isa, table: Table, index: Vector) -> Vector {
    let l = index.builder;
    let Some(last) = table.len.checked_sub(1) else { return l.int(0) };
    let Located { index, exists: is_inside } = Located::within(l, index, l.int(last.cast_signed()));
    let offsets = l.iadd(l.imul(index, l.int(4 * table.stride as i32)), l.int(4 * table.first as i32));
    let [words] = Aim::new(isa, Buffer::Uniforms, offsets, 4).words();
    words & is_inside
}

impl Array {
    fn aim(self, isa: Isa, index: Vector) -> Aim {
        let l = index.builder;
        let element = l.iadd(index.zip(Alu::UMin, l.int(self.len as i32)), l.int(self.first as i32));
        let start = l.imul(element, l.input(Input::ElementBytes));
        if index.stage().varies() {
            Aim::new(isa, Buffer::Arrays, l.iadd(start, l.input(Input::LaneOffsets)), 4)
        } else {
            Aim::new(isa, Buffer::Arrays, start, ELEMENT as usize)
        }
    }

    pub fn load(self, isa: Isa, index: Vector) -> Vector {
        let (l, aim) = (index.builder, self.aim(isa, index));
        let [words] = if index.stage().varies() { aim.words() } else { [aim.fetch(0, 0, Fetch::Vector, None)] };
        words & !l.ieq(index.zip(Alu::UMin, l.int(self.len as i32)), l.int(self.len as i32))
    }

    pub fn store<'b>(self, isa: Isa, index: Vector<'b>, value: Vector<'b>) {
        let l = index.builder;
        if index.stage().varies() {
            let aim = self.aim(isa, l.live().map_or(index, |live| index | !live));
            return (0..isa.lanes()).for_each(|lane| aim.put(lane, false, value));
        }
        let aim = self.aim(isa, index);
        aim.put(0, true, l.live().map_or(value, |live| l.select(live, value, aim.fetch(0, 0, Fetch::Vector, None))));
    }

    pub fn clear(self, l: &Builder) {
        let (zero, mut state) = (l.int(0), l.0.borrow_mut());
        state.emit(Routine::Pixels, Opcode::Fill { first: self.first, count: self.len + 1 }, None, &[zero.reg]);
        state.code.cost = state.code.cost.saturating_add(self.len);
    }
}
