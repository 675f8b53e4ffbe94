//! What is done to the instructions between lowering and allocation.

use crate::instruction::{Alu, Instruction, Opcode, Reg, Register};

/// Drops what nothing reads, and gives the registers that are read.
pub fn prune(routines: &mut [Vec<Instruction>; 4], registers: usize) -> Vec<bool> {
    let mut is_read = vec![false; registers];
    // The next pass of a loop reads these, and it lies behind.
    for instruction in routines.iter().flatten().filter(|instruction| instruction.opcode == Opcode::Enter) {
        instruction.operands().for_each(|passed| is_read[passed.index()] = true);
    }
    for routine in routines.iter_mut().rev() {
        routine.reverse();
        routine.retain(|instruction| {
            let result = match instruction.opcode {
                Opcode::Store(_, reader) | Opcode::Push(_, reader) => reader,
                Opcode::Enter => None,
                Opcode::Advance { tape: 0, records: 0 } => return false,
                _ => instruction.to,
            };
            let is_kept = result.is_none_or(|result| is_read[result.index()]);
            instruction.operands().filter(|_| is_kept).for_each(|operand| is_read[operand.index()] = true);
            is_kept
        });
        routine.reverse();
    }
    is_read
}

/// The same work on several vectors in step, which hides the latency of each behind the others.
pub fn widen(routine: &[Instruction], registers: &[Register], steps: usize) -> (Vec<Instruction>, Vec<Register>) {
    let (mut code, mut widened) = (Vec::with_capacity(routine.len() * steps), Vec::new());
    let mut firsts = vec![u32::MAX; registers.len()];
    for instruction in routine {
        let mentioned = || instruction.operands().chain(instruction.to);
        for reg in mentioned() {
            if firsts[reg.index()] == u32::MAX {
                let Register { varies, home } = registers[reg.index()];
                firsts[reg.index()] = widened.len() as u32;
                let at = |step| Register { varies, home: home.map(|(place, _)| (place, step)) };
                widened.extend((0..if varies { steps as u8 } else { 1 }).map(at));
            }
        }
        let at = |step: usize| {
            let rename =
                |reg: Reg| Reg(firsts[reg.index()] + if registers[reg.index()].varies { step as u32 } else { 0 });
            Instruction {
                to: instruction.to.map(rename),
                from: instruction.from.map(|from| from.map(rename)),
                step: step as u8,
                ..*instruction
            }
        };
        let varies = mentioned().any(|reg| registers[reg.index()].varies);
        match instruction.opcode {
            Opcode::Branch(..) | Opcode::Cold(_) if varies => {
                let any = (0..steps).filter_map(|step| at(step).from[0]).reduce(|a, b| {
                    let either = Reg(widened.len() as u32);
                    widened.push(Register { varies, home: None });
                    code.push(Instruction::new(Opcode::Alu(Alu::Or), Some(either), &[a, b]));
                    either
                });
                code.push(Instruction { from: [any, None, None], ..*instruction });
            }
            opcode if varies || opcode.writes_group() => code.extend((0..steps).map(at)),
            _ => code.push(at(0)),
        }
    }
    (code, widened)
}
