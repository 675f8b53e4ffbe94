//! What the processor's vector registers hold at one point of the code.

use crate::instruction::Reg;

const FREE: Reg = Reg(u32::MAX);

#[derive(Clone, Copy, PartialEq)]
pub struct RegisterFile {
    held: [Reg; 32],
    /// A bit for each that is in use.
    used: u32,
    /// And for each whose value is not in its place in memory.
    dirty: u32,
}

/// The numbers of the bits that are set.
pub fn ones(mut bits: u32) -> impl Iterator<Item = u8> {
    std::iter::from_fn(move || {
        let lowest = bits.trailing_zeros() as u8;
        bits &= bits.checked_sub(1)?;
        Some(lowest)
    })
}

impl RegisterFile {
    pub const EMPTY: Self = Self { held: [FREE; 32], used: 0, dirty: 0 };

    pub fn used(&self) -> u32 {
        self.used
    }

    pub fn find(&self, reg: Reg) -> Option<u8> {
        // Without an early exit, this is a few vector comparisons.
        ones((0..32).fold(0, |bits, number| bits | u32::from(self.held[number] == reg) << number)).next()
    }

    pub fn at(&self, number: u8) -> Reg {
        self.held[usize::from(number)]
    }

    pub fn is_dirty(&self, number: u8) -> bool {
        self.dirty >> number & 1 == 1
    }

    pub fn hold(&mut self, number: u8, reg: Reg, is_dirty: bool) {
        self.held[usize::from(number)] = reg;
        self.used |= 1 << number;
        self.dirty = self.dirty & !(1 << number) | u32::from(is_dirty) << number;
    }

    pub fn free(&mut self, number: u8) {
        self.hold(number, FREE, false);
        self.used &= !(1 << number);
    }

    pub fn retain(mut self, keeps: impl Fn(Reg) -> bool) -> Self {
        for number in ones(self.used) {
            if !keeps(self.at(number)) {
                self.free(number);
            }
        }
        self
    }
}
