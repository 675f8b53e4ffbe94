//! Checks the lowering's claims about lanes, from the instructions alone.
//!
//! Some instructions keep one lane of their operand and let it stand for all, and some registers exist once for a whole
//! group. Either gives wrong pixels, and no crash, if what goes there differs from lane to lane.

use rustc_hash::FxHashSet;

use crate::instruction::{Fetch, Instruction, LaneEffect, Opcode, Place, Reg};
use crate::layout::ROW_SLOT;
use crate::lower::Code;

/// An instruction that would lose lanes.
#[derive(Debug)]
pub enum Flaw {
    /// It reads one lane of a vector whose lanes may differ.
    OneLaneOfMany(Instruction),
    /// It writes what differs between the vectors of a group into a register that they share.
    OneVectorOfMany(Instruction),
}

impl std::fmt::Display for Flaw {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Self::OneLaneOfMany(instruction) => write!(f, "{instruction:?} keeps one of several lanes"),
            Self::OneVectorOfMany(instruction) => write!(f, "{instruction:?} keeps one of several vectors"),
        }
    }
}

pub fn verify(code: &Code) -> Result<(), Flaw> {
    let is_even = even_registers(code);
    let varies = |reg: Reg| code.registers[reg.index()].varies;
    for &instruction in code.routines.iter().flatten() {
        if takes_one_lane(instruction.opcode) && instruction.from[0].is_some_and(|reg| !is_even[reg.index()]) {
            return Err(Flaw::OneLaneOfMany(instruction));
        }
        if instruction.to.is_some_and(|to| !varies(to)) && instruction.operands().any(varies) {
            return Err(Flaw::OneVectorOfMany(instruction));
        }
    }
    Ok(())
}

/// Whether one lane of the first operand stands for all.
fn takes_one_lane(opcode: Opcode) -> bool {
    matches!(
        opcode,
        Opcode::Push(..)
            | Opcode::Record(_)
            | Opcode::Fetch(_, Fetch::Broadcast | Fetch::Vector | Fetch::Permuted)
            | Opcode::Put { is_whole: true, .. }
    )
}

/// For each register, whether all its lanes are sure to be alike.
fn even_registers(code: &Code) -> Vec<bool> {
    let uneven_slots: FxHashSet<_> =
        code.inputs.iter().filter(|(_, input)| !input.is_even()).map(|&(slot, _)| slot).collect();
    let starts_even = |home: Option<(Place, u8)>| match home {
        Some((Place::Slot(slot), _)) => slot == ROW_SLOT || !uneven_slots.contains(&slot),
        Some(_) => false,
        None => true,
    };
    let mut is_even: Vec<_> = code.registers.iter().map(|register| starts_even(register.home)).collect();

    // A loop carries values backward, so this follows each register to its readers in any order.
    let mut edges = Vec::new();
    for instruction in code.routines.iter().flatten() {
        let (to, effect) = match (instruction.opcode, instruction.to) {
            (Opcode::Store(_, Some(reader)), _) => (reader, LaneEffect::Keeps),
            (_, None) => continue,
            (Opcode::Alu(alu), Some(to)) => (to, alu.lane_effect()),
            (Opcode::Pop(_) | Opcode::Fetch(_, Fetch::Broadcast), Some(to)) => (to, LaneEffect::Evens),
            (Opcode::Fetch(..), Some(to)) => (to, LaneEffect::Mixes),
            (_, Some(to)) => (to, LaneEffect::Keeps),
        };
        match effect {
            LaneEffect::Keeps => edges.extend(instruction.operands().map(|from| (from, to))),
            LaneEffect::Mixes => is_even[to.index()] = false,
            LaneEffect::Evens => {}
        }
    }
    edges.sort_unstable();
    let mut uneven: Vec<_> = (0..is_even.len() as u32).map(Reg).filter(|reg| !is_even[reg.index()]).collect();
    while let Some(reg) = uneven.pop() {
        let first = edges.partition_point(|&(from, _)| from < reg);
        for &(_, to) in edges[first..].iter().take_while(|&&(from, _)| from == reg) {
            if std::mem::replace(&mut is_even[to.index()], false) {
                uneven.push(to);
            }
        }
    }
    is_even
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::instruction::{Alu, Register};

    /// The row routine computes `alu` of the row, and leaves it for the pixels.
    fn taping(alu: Alu) -> Code {
        let row = Register { varies: false, home: Some((Place::Slot(ROW_SLOT), 0)) };
        let mut code = Code { registers: vec![row, Register { home: None, ..row }], ..Code::default() };
        code.routines[2] = vec![
            Instruction::new(Opcode::Alu(alu), Some(Reg(1)), &[Reg(0), Reg(0)]),
            Instruction::new(Opcode::Push(0, None), None, &[Reg(1)]),
        ];
        code
    }

    #[test]
    fn a_packed_value_cannot_go_on_the_tape() {
        assert!(verify(&taping(Alu::Add)).is_ok());
        assert!(matches!(verify(&taping(Alu::PackToShorts)), Err(Flaw::OneLaneOfMany(_))));
    }

    #[test]
    fn a_shared_register_cannot_take_what_varies() {
        let mut code = taping(Alu::Add);
        code.registers[0].varies = true;
        assert!(matches!(verify(&code), Err(Flaw::OneVectorOfMany(_))));
    }
}
