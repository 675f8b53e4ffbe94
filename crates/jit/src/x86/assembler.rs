//! The general registers, addresses and control flow of a routine.

use std::mem::offset_of;

use iced_x86::Code::*;
use iced_x86::{Code, MemoryOperand, Register};

use super::buffer::{CodeBuffer, Mark, Operand, Section};
use super::opcodes::{LOAD, STORE, Width};
use crate::instruction::{Pass, Place, Routine, Test};
use crate::layout::{Header, Layout, PLANE_BYTES, Record};
use crate::variant::Isa;

/// The only argument.
pub const FRAME: Register = Register::RDI;
/// As in the [`Header`].
const POSITION: Register = Register::RSI;
pub const TAPE: Register = Register::R8;
pub const RECORDS: Register = Register::R9;
const FUEL: Register = Register::R10;
const QUOTA: Register = Register::R11;
/// They keep the pointers that were loaded last. All but the first belong to the caller.
const POINTERS: [Register; 4] = [Register::RDX, Register::RBX, Register::R14, Register::R15];

/// Where a vector is.
#[derive(Clone, Copy, PartialEq)]
pub enum Location {
    Register(u8),
    /// With its step.
    Memory(Place, u8),
}

pub struct Assembler<'a> {
    pub isa: Isa,
    pub(super) layout: &'a Layout,
    pub(super) buffer: CodeBuffer,
    /// Where each of the [`POINTERS`] was loaded from, and the one to reuse next.
    loaded: ([Option<(Register, usize)>; 4], usize),
    routine: Routine,
    /// Whether the routine reads the tape, reads the records and spends fuel.
    uses: [bool; 3],
    give_up: Mark,
}

pub fn at(base: Register, index: Register, offset: usize) -> Operand {
    Operand::Memory(MemoryOperand::with_base_index_scale_displ_size(
        base,
        index,
        1,
        offset as i64,
        u32::from(offset != 0),
    ))
}

pub fn in_frame(offset: usize) -> Operand {
    at(FRAME, Register::None, offset)
}

impl<'a> Assembler<'a> {
    pub fn new(isa: Isa, layout: &'a Layout) -> Self {
        let mut buffer = CodeBuffer::new();
        let give_up = buffer.mark();
        Self { isa, layout, buffer, loaded: Default::default(), routine: Routine::Draw, uses: [true; 3], give_up }
    }

    /// Writes a function `extern "sysv64" fn(frame) -> bool` around `body`, which is false if it gave up. Gives its
    /// offset.
    pub fn routine(&mut self, routine: Routine, uses: [bool; 3], body: impl FnOnce(&mut Self)) -> usize {
        let (entry, done) = (self.buffer.offset(), self.mark());
        (self.routine, self.uses, self.give_up, self.loaded) = (routine, uses, self.mark(), Default::default());
        self.buffer.put(Endbr64, &[]);
        POINTERS[1..].iter().for_each(|&saved| self.buffer.put(Push_r64, &[saved.into()]));
        let counters = [(POSITION, offset_of!(Header, position)), (QUOTA, offset_of!(Header, quota))];
        match routine {
            Routine::Draw => {}
            Routine::Row => self.begin_group(),
            _ => counters.iter().for_each(|&(to, field)| self.buffer.put(Mov_r64_rm64, &[to.into(), in_frame(field)])),
        }
        body(self);
        let results = match routine {
            Routine::Row => {
                self.buffer.put(Sub_r64_rm64, &[RECORDS.into(), FRAME.into()]);
                self.buffer.put(Sub_rm64_imm32, &[RECORDS.into(), Operand::Number(self.layout.records.start as i32)]);
                &[(RECORDS, offset_of!(Header, recorded)), (FUEL, offset_of!(Header, fuel))][..]
            }
            Routine::Pixels => &counters,
            _ => &[],
        };
        results.iter().for_each(|&(from, field)| self.buffer.put(Mov_rm64_r64, &[in_frame(field), from.into()]));
        self.buffer.put(Mov_r32_imm32, &[Register::EAX.into(), Operand::Number(1)]);
        self.bind(done);
        POINTERS[1..].iter().rev().for_each(|&saved| self.buffer.put(Pop_r64, &[saved.into()]));
        self.buffer.put(VEX_Vzeroupper, &[]);
        self.buffer.put(Retnq, &[]);
        self.bind(self.give_up);
        self.buffer.put(Xor_r32_rm32, &[Register::EAX.into(); 2]);
        self.jump(done);
        entry
    }

    pub fn link(self) -> Vec<u8> {
        self.buffer.link()
    }

    pub(super) fn begin_group(&mut self) {
        let starts = [
            (Lea_r64_m, TAPE, self.layout.tape.start),
            (Lea_r64_m, RECORDS, self.layout.records.start),
            (Mov_r64_rm64, FUEL, offset_of!(Header, fuel)),
        ];
        for ((code, to, from), _) in starts.into_iter().zip(self.uses).filter(|&(_, is_used)| is_used) {
            self.buffer.put(code, &[to.into(), in_frame(from)]);
        }
    }

    pub(super) fn advance(&mut self, tape: u32, records: u32) {
        for (cursor, bytes) in [(TAPE, tape), (RECORDS, records)].into_iter().filter(|&(_, bytes)| bytes > 0) {
            self.buffer.put(Lea_r64_m, &[cursor.into(), at(cursor, Register::None, bytes as usize)]);
        }
        self.loaded = Default::default();
    }

    pub fn mark(&mut self) -> Mark {
        self.buffer.mark()
    }

    pub fn bind(&mut self, mark: Mark) {
        self.buffer.bind(mark);
        self.loaded = Default::default();
    }

    pub fn switch(&mut self, section: Section) {
        self.buffer.section = section;
    }

    pub fn jump(&mut self, to: Mark) {
        self.buffer.jump(Jmp_rel32_64, to);
    }

    pub fn end_detour(&mut self, start: Mark, to: Mark) {
        self.buffer.end_detour(start, to);
    }

    pub fn branch(&mut self, test: Test, tested: Option<Location>, to: Mark) {
        match (tested.map(|tested| self.operand(tested, Width::Whole)), self.isa) {
            (Some(lanes), Isa::Avx2) => self.buffer.put(VEX_Vptest_ymm_ymmm256, &[lanes; 2]),
            (Some(lanes), Isa::Avx512) => {
                self.buffer.put(EVEX_Vptestmd_kr_k1_zmm_zmmm512b32, &[Register::K1.into(), lanes, lanes]);
                self.buffer.put(VEX_Kortestw_kr_kr, &[Register::K1.into(); 2]);
            }
            (None, _) => {
                let offset = test.tape.expect("a test has lanes or a place on the tape") as usize;
                self.buffer.put(Cmp_rm32_imm8, &[at(TAPE, Register::None, offset), Operand::Number(0)]);
            }
        }
        self.buffer.jump(if test.if_any { Jne_rel32_64 } else { Je_rel32_64 }, to);
    }

    pub fn repeat(&mut self, pass: Pass, top: Mark) {
        match pass {
            Pass::Replayed => self.jump(top),
            Pass::Fuelled(fuel) => {
                let ends = [(TAPE, self.layout.tape.end), (RECORDS, self.layout.records.end)];
                for (cursor, end) in ends.into_iter().filter(|_| self.routine == Routine::Row) {
                    self.buffer.put(Lea_r64_m, &[Register::RAX.into(), in_frame(end)]);
                    self.buffer.put(Cmp_r64_rm64, &[cursor.into(), Register::RAX.into()]);
                    self.buffer.jump(Ja_rel32_64, self.give_up);
                }
                self.buffer.put(Sub_rm64_imm32, &[FUEL.into(), Operand::Number(fuel as i32)]);
                self.buffer.jump(Jge_rel32_64, top);
                self.jump(self.give_up);
            }
            Pass::Group => {
                let (steps, end) = (if self.routine == Routine::Pixels { self.layout.steps } else { 1 }, self.mark());
                self.buffer
                    .put(Add_rm64_imm32, &[POSITION.into(), Operand::Number((steps * self.layout.vector) as i32)]);
                if self.uses[2] {
                    self.buffer.put(Sub_r64_rm64, &[FUEL.into(), in_frame(offset_of!(Header, fuel))]);
                    self.buffer.put(Add_r64_rm64, &[QUOTA.into(), FUEL.into()]);
                    self.buffer.jump(Js_rel32_64, end);
                }
                self.buffer.put(Cmp_r64_rm64, &[POSITION.into(), in_frame(offset_of!(Header, end))]);
                self.buffer.jump(Jb_rel32_64, top);
                self.bind(end);
            }
        }
    }

    /// A register with the pointer that lies at an offset from `base`.
    pub(super) fn pointer(&mut self, base: Register, offset: usize) -> Register {
        let (loaded, next) = &mut self.loaded;
        if let Some(index) = loaded.iter().position(|&from| from == Some((base, offset))) {
            return POINTERS[index];
        }
        let index = std::mem::replace(next, (*next + 1) % POINTERS.len());
        loaded[index] = Some((base, offset));
        self.buffer.put(Mov_r64_rm64, &[POINTERS[index].into(), at(base, Register::None, offset)]);
        POINTERS[index]
    }

    /// The address of one lane of a vector in memory.
    pub(super) fn lane(&mut self, place: Place, step: u8, lane: u8) -> Operand {
        let (layout, within) = (self.layout, usize::from(step) * self.layout.vector + 4 * usize::from(lane));
        let (base, index, offset) = match place {
            Place::Slot(slot) => (FRAME, Register::None, layout.slot(slot)),
            Place::Spill(spill) => (FRAME, Register::None, layout.spill(spill)),
            Place::Column(plane) => (FRAME, POSITION, layout.column(plane)),
            Place::Output { output, plane } => (
                self.pointer(FRAME, layout.output_pointer(output as usize)),
                POSITION,
                usize::from(plane) * layout.plane(),
            ),
            Place::Tap { record, plane, is_right, .. } => {
                let pixels = self.pointer(RECORDS, record as usize + offset_of!(Record, pointer));
                (pixels, POSITION, usize::from(plane) * PLANE_BYTES + 4 * usize::from(is_right))
            }
        };
        at(base, index, offset + within)
    }

    pub(super) fn operand(&mut self, location: Location, width: Width) -> Operand {
        let first = match (width, self.isa) {
            (Width::Whole, Isa::Avx512) => Register::ZMM0,
            (Width::Whole, Isa::Avx2) | (Width::Half, Isa::Avx512) => Register::YMM0,
            _ => Register::XMM0,
        };
        match location {
            Location::Register(number) => Operand::Register(first + u32::from(number)),
            Location::Memory(place, step) => self.lane(place, step, 0),
        }
    }

    /// Writes the form of an instruction that this instruction set has.
    pub(super) fn put(&mut self, codes: [Code; 2], operands: &[Operand]) {
        self.buffer.put(codes[self.isa as usize], operands);
    }

    pub fn copy(&mut self, to: Location, from: Location) {
        if to != from {
            let operands = [to, from].map(|location| self.operand(location, Width::Whole));
            self.put(if matches!(to, Location::Register(_)) { LOAD } else { STORE }, &operands);
        }
    }
}
