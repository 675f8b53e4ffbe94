//! When each register is live, in positions of the instructions as they stand.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::instruction::{Instruction, Opcode, Place, Reg, Register};

pub struct Liveness {
    /// The first and the last position of each register. One that enters a loop lives to the loop's end.
    pub spans: Vec<[u32; 2]>,
    /// The position of each label. For a loop it is that of its `Repeat`.
    pub labels: Vec<u32>,
    /// At each position, the live registers that have no home. It is 0 on rare paths.
    pub pressure: Vec<u32>,
    /// The positions at which each register is read, apart from rare paths, from `firsts[reg]` on.
    uses: Vec<u32>,
    firsts: Vec<u32>,
}

impl Liveness {
    pub fn of(code: &[Instruction], registers: &[Register], labels: u32) -> Self {
        let (mut labels, mut firsts) = (vec![0; labels as usize], vec![0; registers.len() + 2]);
        let (mut is_cold, mut hot) = (false, Vec::with_capacity(code.len()));
        for (position, instruction) in (0..).zip(code) {
            instruction.operands().filter(|_| !is_cold).for_each(|reg| firsts[reg.index() + 2] += 1);
            hot.push(!is_cold);
            match instruction.opcode {
                Opcode::Label(label) | Opcode::Repeat(label, _) => labels[label.0 as usize] = position,
                Opcode::Cold(_) | Opcode::Hot => is_cold = !is_cold,
                _ => {}
            }
        }
        (1..firsts.len()).for_each(|i| firsts[i] += firsts[i - 1]);
        // A slot holds its value from before the routine began.
        let span =
            |register: &Register| [if matches!(register.home, Some((Place::Slot(_), _))) { 0 } else { u32::MAX }, 0];
        let mut spans: Vec<_> = registers.iter().map(span).collect();
        let (mut uses, mut loops) = (vec![0; firsts[registers.len() + 1] as usize], Vec::<[u32; 2]>::new());
        for (position, instruction) in (0..).zip(code) {
            for reg in instruction.operands().chain(instruction.to) {
                let [start, end] = &mut spans[reg.index()];
                *start = position.min(*start);
                let entered = loops.get(loops.partition_point(|&[top, _]| top < *start));
                *end = entered.map_or(position, |&[_, bottom]| bottom).max(*end);
            }
            for reg in instruction.operands().filter(|_| hot[position as usize]) {
                uses[firsts[reg.index() + 1] as usize] = position;
                firsts[reg.index() + 1] += 1;
            }
            match instruction.opcode {
                Opcode::Loop(label) => loops.push([position, labels[label.0 as usize]]),
                Opcode::Repeat(..) => _ = loops.pop(),
                _ => {}
            }
        }
        let mut changes = vec![0; code.len() + 1];
        for ([start, end], _) in
            spans.iter().zip(registers).filter(|(span, register)| register.home.is_none() && span[0] <= span[1])
        {
            changes[*start as usize] += 1;
            changes[*end as usize] -= 1;
        }
        let mut live = 0i32;
        let pressure = hot.iter().zip(changes).map(|(&is_hot, change)| {
            live += change;
            if is_hot { live.cast_unsigned() } else { 0 }
        });
        Self { pressure: pressure.collect(), spans, labels, uses, firsts }
    }

    pub fn end(&self, reg: Reg) -> u32 {
        self.spans[reg.index()][1]
    }

    /// The positions from `position` on at which a register is read.
    pub fn uses_from(&self, reg: Reg, position: u32) -> &[u32] {
        let uses = &self.uses[self.firsts[reg.index()] as usize..self.firsts[reg.index() + 1] as usize];
        &uses[uses.partition_point(|&at| at < position)..]
    }

    /// A place in memory for each register, which it has for all its life, and the number of spills among them.
    pub fn homes(&self, registers: &[Register]) -> (Vec<(Place, u8)>, u32) {
        let mut order: Vec<_> = (0..registers.len()).filter(|&reg| registers[reg].home.is_none()).collect();
        order.sort_by_key(|&reg| self.spans[reg][0]);
        let mut homes: Vec<_> =
            registers.iter().map(|register| register.home.unwrap_or((Place::Spill(0), 0))).collect();
        let (mut taken, mut free, mut count) = (BinaryHeap::<Reverse<(u32, u32)>>::new(), Vec::new(), 0);
        for reg in order {
            let [start, end] = self.spans[reg];
            while let Some(&Reverse((_, spill))) = taken.peek().filter(|Reverse((end, _))| *end < start) {
                taken.pop();
                free.push(spill);
            }
            let spill = free.pop().unwrap_or(count);
            count = count.max(spill + 1);
            taken.push(Reverse((end, spill)));
            homes[reg].0 = Place::Spill(spill);
        }
        (homes, count)
    }
}
