//! The instructions and locals of one function.

use std::cell::{Cell, RefCell};

use rustc_hash::FxHashMap;
use wasm_encoder::{BlockType, Encode, Function, Instruction, MemArg, MemArgTarget, ValType};

use crate::module::Module;

pub struct Body<'m> {
    pub module: &'m Module,
    parameters: Vec<ValType>,
    code: RefCell<Vec<u8>>,
    /// Comes before the code, and fills the locals in `fixed`.
    prologue: RefCell<Vec<u8>>,
    /// By their instructions, the values that are computed once. A function with no loop computes each where it is used.
    fixed: Option<RefCell<FxHashMap<Vec<u8>, u32>>>,
    locals: RefCell<Vec<ValType>>,
    /// Vector locals for the steps within one statement, and how many of them are in use.
    temporaries: RefCell<Vec<u32>>,
    in_use: Cell<usize>,
}

/// A vector, in a local or in the constants.
#[derive(Clone, Copy)]
pub struct Vector<'a> {
    pub body: &'a Body<'a>,
    pub place: Place,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Place {
    Local(u32),
    /// The address of a word that all lanes hold.
    Constant(u32),
}

pub fn at(offset: u32) -> MemArg {
    MemArg { offset: offset.into(), align: 2, target: MemArgTarget::Memory(0), ordering: None }
}

impl<'m> Body<'m> {
    pub fn new(module: &'m Module, parameters: Vec<ValType>) -> Self {
        Self {
            module,
            parameters,
            code: RefCell::default(),
            prologue: RefCell::default(),
            fixed: None,
            locals: RefCell::default(),
            temporaries: RefCell::default(),
            in_use: Cell::new(0),
        }
    }

    /// For a function that is one long loop.
    pub fn looping(module: &'m Module, parameters: Vec<ValType>) -> Self {
        Self { fixed: Some(RefCell::default()), ..Self::new(module, parameters) }
    }

    /// Pushes a value that stays the same for the whole call.
    pub fn push_fixed(&self, ty: ValType, instructions: [Instruction; 2]) {
        let Some(fixed) = &self.fixed else { return self.emit(instructions) };
        let mut code = Vec::new();
        instructions.iter().for_each(|instruction| instruction.encode(&mut code));
        let local = *fixed.borrow_mut().entry(code).or_insert_with_key(|code| {
            let (local, prologue) = (self.local(ty), &mut *self.prologue.borrow_mut());
            prologue.extend(code);
            Instruction::LocalSet(local).encode(prologue);
            local
        });
        self.emit([Instruction::LocalGet(local)]);
    }

    pub fn emit<'i>(&self, instructions: impl IntoIterator<Item = Instruction<'i>>) {
        instructions.into_iter().for_each(|instruction| instruction.encode(&mut self.code.borrow_mut()));
    }

    pub fn local(&self, ty: ValType) -> u32 {
        self.locals.borrow_mut().push(ty);
        (self.parameters.len() + self.locals.borrow().len() - 1) as u32
    }

    pub fn vector(&self, local: u32) -> Vector<'_> {
        Vector { body: self, place: Place::Local(local) }
    }

    /// A vector local that lasts.
    pub fn variable(&self) -> Vector<'_> {
        self.vector(self.local(ValType::V128))
    }

    /// One that lasts until [`Self::end_statement`].
    pub fn temporary(&self) -> Vector<'_> {
        let (mut temporaries, index) = (self.temporaries.borrow_mut(), self.in_use.replace(self.in_use.get() + 1));
        if index == temporaries.len() {
            temporaries.push(self.local(ValType::V128));
        }
        self.vector(temporaries[index])
    }

    pub fn end_statement(&self) {
        self.in_use.set(0);
    }

    /// The vector that some instructions make of some operands.
    pub fn compute<'i>(
        &self,
        operands: &[Vector],
        instructions: impl IntoIterator<Item = Instruction<'i>>,
    ) -> Vector<'_> {
        operands.iter().for_each(|operand| operand.push());
        self.emit(instructions);
        let result = self.temporary();
        result.pop();
        result
    }

    /// Runs `then` if the i32 on the stack is not zero, and else `otherwise`.
    pub fn branch(&self, then: impl FnOnce(), otherwise: impl FnOnce()) {
        self.emit([Instruction::If(BlockType::Empty)]);
        then();
        self.emit([Instruction::Else]);
        otherwise();
        self.emit([Instruction::End]);
    }

    pub fn if_any(&self, mask: Vector, then: impl FnOnce()) {
        mask.push();
        self.emit([Instruction::V128AnyTrue]);
        self.branch(then, || ());
    }

    /// The word at each lane's address plus `offset`.
    pub fn gather(&self, addresses: Vector, offset: u32) -> Vector<'_> {
        let address = |lane| {
            addresses.push();
            self.emit([Instruction::I32x4ExtractLane(lane)]);
        };
        (0..4).rev().for_each(address);
        let rest = (1..4).map(|lane| Instruction::V128Load32Lane { memarg: at(offset), lane });
        self.compute(&[], [Instruction::V128Load32Zero(at(offset))].into_iter().chain(rest))
    }

    /// Adds it to the module, and gives its index.
    pub fn finish(&self, results: Vec<ValType>, is_exported: bool) -> u32 {
        self.emit([Instruction::End]);
        let mut function = Function::new_with_locals_types(self.locals.take());
        function.raw(self.prologue.take()).raw(self.code.take());
        self.module.define(self.parameters.clone(), results, function, is_exported)
    }
}

impl Vector<'_> {
    pub fn push(self) {
        match self.place {
            Place::Local(local) => self.body.emit([Instruction::LocalGet(local)]),
            Place::Constant(address) => self
                .body
                .push_fixed(ValType::V128, [Instruction::I32Const(0), Instruction::V128Load32Splat(at(address))]),
        }
    }

    /// Takes its value from the stack.
    pub fn pop(self) {
        let Place::Local(local) = self.place else { unreachable!("a constant is never assigned to") };
        self.body.emit([Instruction::LocalSet(local)]);
    }

    pub fn set(self, value: Vector) {
        value.push();
        self.pop();
    }
}
