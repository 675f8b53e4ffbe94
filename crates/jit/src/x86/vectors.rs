//! The instructions that work on vectors.

use iced_x86::Code::*;
use iced_x86::Register;
use smallvec::SmallVec;

use super::assembler::{Assembler, FRAME, Location, RECORDS, TAPE, at};
use super::buffer::Operand;
use super::opcodes::{self, Encoding, Width, encoding};
use crate::instruction::{Address, Alu, Fetch, Opcode};
use crate::variant::Isa;

/// The register that AVX-512 keeps from the allocator.
const SPARE: Location = Location::Register(31);

impl Assembler<'_> {
    /// Writes any instruction but a move or control flow.
    pub fn instruction(&mut self, opcode: Opcode, to: Option<u8>, from: [Option<Location>; 3], step: u8) {
        match (opcode, to.map(Location::Register), from) {
            (Opcode::Alu(Alu::Select), Some(to), [Some(mask), Some(yes), Some(no)]) => self.select(to, mask, yes, no),
            (Opcode::Alu(alu), Some(to), [Some(a), b, _]) => self.compute(alu, to, a, b),
            (Opcode::Store(place, _), _, [Some(from), ..]) => self.copy(Location::Memory(place, step), from),
            (Opcode::Push(offset, _) | Opcode::Record(offset), _, [Some(from), ..]) => {
                let cursor = if matches!(opcode, Opcode::Record(_)) { RECORDS } else { TAPE };
                let from = self.operand(from, Width::Quarter);
                self.put(opcodes::STORE_WORD, &[at(cursor, Register::None, offset as usize), from]);
            }
            (Opcode::Pop(offset), Some(to), _) => {
                let to = self.operand(to, Width::Whole);
                self.put(opcodes::BROADCAST, &[to, at(TAPE, Register::None, offset as usize)]);
            }
            (Opcode::Fetch(address, fetch), Some(to), [Some(offsets), with, _]) => {
                let (base, plus) = (self.aim(address, offsets), usize::from(address.plus));
                let skipped = if fetch == Fetch::Vector { usize::from(step) * self.layout.vector } else { 0 };
                self.fetch(fetch, to, with, |more| at(base, Register::RAX, plus + skipped + more));
            }
            (Opcode::Prefetch(buffer), _, [Some(offsets), ..]) => {
                let base = self.aim(Address { buffer, lane: 0, plus: 0 }, offsets);
                self.buffer.put(Prefetcht0_m8, &[at(base, Register::RAX, 0)]);
            }
            (Opcode::Put { address, is_whole: true }, _, [Some(offsets), Some(value), _]) => {
                let (value, base) = (self.operand(value, Width::Whole), self.aim(address, offsets));
                self.put(opcodes::STORE, &[at(base, Register::RAX, usize::from(step) * self.layout.vector), value]);
            }
            (Opcode::Put { address, .. }, _, [Some(offsets), Some(Location::Memory(place, step)), _]) => {
                let value = self.lane(place, step, address.lane);
                self.buffer.put(Mov_r32_rm32, &[Register::ECX.into(), value]);
                let base = self.aim(address, offsets);
                self.buffer.put(Mov_rm32_r32, &[at(base, Register::RAX, 0), Register::ECX.into()]);
            }
            (Opcode::Fill { first, count }, _, [Some(value), ..]) => self.fill(first as usize, count as usize, value),
            (Opcode::Advance { tape, records }, ..) => self.advance(tape, records),
            (Opcode::BeginGroup, ..) => self.begin_group(),
            _ => unreachable!("{opcode:?} has other operands"),
        }
    }

    fn compute(&mut self, alu: Alu, to: Location, a: Location, b: Option<Location>) {
        let Encoding { codes, immediate, widths } = encoding(alu);
        // An AVX-512 comparison gives bits, and a mask is a vector here.
        let gives_bits = self.isa == Isa::Avx512 && matches!(alu, Alu::Lt | Alu::Le | Alu::Eq | Alu::IGt | Alu::IEq);
        let to = self.operand(to, widths[0]);
        let mut operands = SmallVec::<[_; 4]>::from_elem(if gives_bits { Register::K1.into() } else { to }, 1);
        operands.extend(b.map(|_| self.operand(a, Width::Whole)));
        operands.push(self.operand(b.unwrap_or(a), widths[1]));
        operands.extend(immediate.map(|number| Operand::Number(number.into())));
        self.put(codes, &operands);
        if gives_bits {
            self.buffer.put(EVEX_Vpmovm2d_zmm_kr, &[to, Register::K1.into()]);
        }
    }

    fn select(&mut self, to: Location, mask: Location, yes: Location, no: Location) {
        let codes = encoding(Alu::Select).codes;
        if self.isa == Isa::Avx2 {
            let operands = [to, no, yes, mask].map(|location| self.operand(location, Width::Whole));
            return self.put(codes, &operands);
        }
        // Ternary logic overwrites its first operand. Each of the three has its column of the truth table.
        let order = if to == no {
            [no, mask, yes]
        } else if to == yes {
            [yes, mask, no]
        } else {
            [mask, no, yes]
        };
        let column = |wanted| {
            order.iter().zip([0xf0, 0xcc, 0xaa]).find(|&(&location, _)| location == wanted).map_or(0, |found| found.1)
        };
        let table = column(mask) & column(yes) | !column(mask) & column(no);
        self.copy(to, order[0]);
        let [a, b, c] = [to, order[1], order[2]].map(|location| self.operand(location, Width::Whole));
        self.put(codes, &[a, b, c, Operand::Number(table)]);
    }

    /// Loads one lane's offset into `RAX`, and gives the register that points to the buffer.
    fn aim(&mut self, Address { buffer, lane, .. }: Address, offsets: Location) -> Register {
        if let Location::Memory(place, step) = offsets {
            let from = self.lane(place, step, lane);
            self.buffer.put(Mov_r32_rm32, &[Register::EAX.into(), from]);
        } else {
            assert_eq!(lane, 0, "any other lane is read from memory");
            let from = self.operand(offsets, Width::Quarter);
            self.put(opcodes::STORE_WORD, &[Register::EAX.into(), from]);
        }
        self.pointer(FRAME, self.layout.buffer_pointer(buffer))
    }

    fn fetch(&mut self, fetch: Fetch, to: Location, with: Option<Location>, memory: impl Fn(usize) -> Operand) {
        let width = if matches!(fetch, Fetch::Words { count: ..4, .. } | Fetch::Words { position: 0, .. }) {
            Width::Quarter
        } else {
            Width::Whole
        };
        let (result, with, from) = (self.operand(to, width), with.map(|with| self.operand(with, width)), memory(0));
        match (fetch, with) {
            (Fetch::Broadcast, _) => self.put(opcodes::BROADCAST, &[result, from]),
            (Fetch::Vector, _) => self.put(opcodes::LOAD, &[result, from]),
            (Fetch::Words { count, .. }, None) => self.put(opcodes::load_words(count), &[result, from]),
            (Fetch::Words { count: 2, .. }, Some(with)) => self.put(opcodes::INSERT_PAIR, &[result, with, from]),
            (Fetch::Words { count, position }, Some(with)) => {
                let codes = if count == 1 { opcodes::INSERT_WORD } else { opcodes::INSERT };
                self.put(codes, &[result, with, from, Operand::Number(position.into())]);
            }
            (Fetch::Permuted, Some(indices)) if self.isa == Isa::Avx2 => {
                self.buffer.put(VEX_Vpermd_ymm_ymm_ymmm256, &[result, indices, from])
            }
            (Fetch::Permuted, indices) => {
                let (spare, indices) = (self.operand(SPARE, width), indices.expect("a permutation has indices"));
                self.put(opcodes::LOAD, &[spare, from]);
                self.buffer.put(EVEX_Vpermt2d_zmm_k1z_zmm_zmmm512b32, &[spare, indices, memory(64)]);
                self.copy(to, SPARE);
            }
        }
    }

    fn fill(&mut self, first: usize, count: usize, value: Location) {
        let (vector, top, value) = (self.layout.vector, self.mark(), self.operand(value, Width::Whole));
        let element = self.layout.steps * vector;
        self.buffer.put(Mov_r32_imm32, &[Register::EAX.into(), Operand::Number((count * element - vector) as i32)]);
        self.bind(top);
        self.put(opcodes::STORE, &[at(FRAME, Register::RAX, self.layout.arrays.start + first * element), value]);
        self.buffer.put(Sub_rm64_imm8, &[Register::RAX.into(), Operand::Number(vector as i32)]);
        self.buffer.jump(Jge_rel32_64, top);
    }
}
