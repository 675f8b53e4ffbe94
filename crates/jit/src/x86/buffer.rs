//! Machine code in the making: its sections, and the jumps between them.

use iced_x86::{Code, Encoder, Instruction, MemoryOperand, Register};

/// A place in the code, which may be jumped to before it is known.
#[derive(Clone, Copy, PartialEq)]
pub struct Mark(usize);

/// The sections, in the order in which they are laid out.
#[derive(Clone, Copy, PartialEq)]
pub enum Section {
    Hot,
    Cold,
    /// The moves that a conditional jump needs on its way.
    Detours,
}

#[derive(Clone, Copy)]
pub enum Operand {
    Register(Register),
    Memory(MemoryOperand),
    Number(i32),
}

#[derive(Clone, Copy, PartialEq)]
enum Binding {
    Unknown,
    At(Section, usize),
    Same(Mark),
}

pub struct CodeBuffer {
    sections: [(Encoder, usize); 3],
    pub section: Section,
    marks: Vec<Binding>,
    /// The end of each jump, and its target.
    jumps: Vec<(Section, usize, Mark)>,
}

impl From<Register> for Operand {
    fn from(register: Register) -> Self {
        Self::Register(register)
    }
}

impl CodeBuffer {
    pub fn new() -> Self {
        Self {
            sections: [(); 3].map(|()| (Encoder::new(64), 0)),
            section: Section::Hot,
            marks: Vec::new(),
            jumps: Vec::new(),
        }
    }

    /// In the current section.
    pub fn offset(&self) -> usize {
        self.sections[self.section as usize].1
    }

    fn encode(&mut self, instruction: &Instruction) {
        let (encoder, offset) = &mut self.sections[self.section as usize];
        *offset += encoder.encode(instruction, 0).expect("the operands suit the instruction");
    }

    pub fn put(&mut self, code: Code, operands: &[Operand]) {
        use Operand::{Memory as M, Number as N, Register as R};
        let instruction = match *operands {
            [] => Ok(Instruction::with(code)),
            [R(a)] => Instruction::with1(code, a),
            [M(a)] => Instruction::with1(code, a),
            [R(a), R(b)] => Instruction::with2(code, a, b),
            [R(a), M(b)] => Instruction::with2(code, a, b),
            [R(a), N(b)] => Instruction::with2(code, a, b),
            [M(a), R(b)] => Instruction::with2(code, a, b),
            [M(a), N(b)] => Instruction::with2(code, a, b),
            [R(a), R(b), R(c)] => Instruction::with3(code, a, b, c),
            [R(a), R(b), M(c)] => Instruction::with3(code, a, b, c),
            [R(a), R(b), N(c)] => Instruction::with3(code, a, b, c),
            [R(a), M(b), N(c)] => Instruction::with3(code, a, b, c),
            [R(a), R(b), R(c), R(d)] => Instruction::with4(code, a, b, c, d),
            [R(a), R(b), M(c), R(d)] => Instruction::with4(code, a, b, c, d),
            [R(a), R(b), R(c), N(d)] => Instruction::with4(code, a, b, c, d),
            [R(a), R(b), M(c), N(d)] => Instruction::with4(code, a, b, c, d),
            _ => unreachable!("no instruction has such operands"),
        };
        self.encode(&instruction.expect("the operands suit the instruction"));
    }

    pub fn mark(&mut self) -> Mark {
        self.marks.push(Binding::Unknown);
        Mark(self.marks.len() - 1)
    }

    pub fn bind(&mut self, mark: Mark) {
        self.marks[mark.0] = Binding::At(self.section, self.offset());
    }

    /// `code` is a jump with 32 bits of distance.
    pub fn jump(&mut self, code: Code, to: Mark) {
        self.encode(&Instruction::with_branch(code, 0).expect("it is a jump"));
        self.jumps.push((self.section, self.offset(), to));
    }

    /// Ends the detour that began at `start`. If it is empty, its jump goes straight on.
    pub fn end_detour(&mut self, start: Mark, to: Mark) {
        if self.marks[start.0] == Binding::At(self.section, self.offset()) {
            self.marks[start.0] = Binding::Same(to);
        } else {
            self.jump(Code::Jmp_rel32_64, to);
        }
    }

    pub fn link(mut self) -> Vec<u8> {
        let (mut bytes, mut starts) = (Vec::new(), [0; 3]);
        for ((encoder, _), start) in self.sections.iter_mut().zip(&mut starts) {
            *start = bytes.len();
            bytes.extend(encoder.take_buffer());
        }
        for &(section, offset, mut mark) in &self.jumps {
            let target = loop {
                match self.marks[mark.0] {
                    Binding::At(section, offset) => break starts[section as usize] + offset,
                    Binding::Same(other) => mark = other,
                    Binding::Unknown => unreachable!("every mark is bound"),
                }
            };
            let end = starts[section as usize] + offset;
            bytes[end - 4..end].copy_from_slice(&(target as i32 - end as i32).to_le_bytes());
        }
        bytes
    }
}
