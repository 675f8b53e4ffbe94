//! IR as bytecode. Each scalar gets one lane, and a bool is the int 0 or 1.

use pixelbend_ir::image::{Filter, Format};
use pixelbend_ir::{
    Assumptions, DataType, Diagnostic, Expr, Function, Interface, Kernel, MetadataValue, Op, Scalar, Shape, Span, Stmt,
    Type, Value, slots, unroll,
};
use rustc_hash::FxHashMap;

use crate::binary;
use crate::lower::{ON_INTS, PLAIN};
use crate::opcode::Opcode;
use crate::record::{Declaration, Instruction, Lanes, OUT_COORD, Operand, Record, Register};
use crate::substitutes::substitute;

type Exported<T> = Result<T, Diagnostic>;

/// Holds the pixel's centre in its first two lanes, and a sample's coordinates in the others.
const COORDINATES: Register = Register(0);

fn refusal(message: impl Into<String>) -> Diagnostic {
    Diagnostic::error(Span::default(), message)
}

/// Bytecode that computes, under Flash's rules, what a kernel with no arrays and no dependents does.
pub fn export(kernel: &Kernel) -> Exported<Vec<u8>> {
    let uniforms = slots::square_pixels(kernel.interface.inputs.len()).collect();
    let function = unroll(&kernel.pixel, &Assumptions { uniforms, ..Assumptions::default() }).map_err(|origin| {
        Diagnostic::error(origin, "Flash has no loops, and this one cannot be unrolled")
            .help("give it a small, constant number of passes, and leave it early with `break`")
    })?;
    let mut writer = Writer { interface: &kernel.interface, bytes: Vec::new(), used: [1, 1], free: Default::default() };
    let (uniforms, outputs) = writer.declare()?;
    let results = writer.function(&function, &uniforms)?;
    for (output, rgba) in outputs.iter().zip(results.chunks(4)) {
        for (lane, &channel) in output.lanes.iter().zip(Format::held(output.lanes.iter().count() as u8)) {
            writer.emit(Opcode::Mov, output.register.with([lane]), rgba[channel]);
        }
    }
    Ok(writer.bytes)
}

struct Writer<'a> {
    interface: &'a Interface,
    bytes: Vec<u8>,
    /// The registers taken from the float bank and from the int bank.
    used: [u16; 2],
    /// Float lanes, int lanes and whole float registers that may be used again.
    free: [Vec<Operand>; 3],
}

/// Where the values of one function are.
struct Frame<'a> {
    function: &'a Function,
    uniforms: &'a FxHashMap<u32, Operand>,
    /// With whether the lane is its own, to be freed after its last use.
    homes: Vec<(Operand, bool)>,
    uses: Vec<u32>,
}

impl Writer<'_> {
    fn record(&mut self, record: Record) {
        binary::write(&record, &mut self.bytes);
    }

    fn emit(&mut self, opcode: Opcode, target: Operand, source: Operand) {
        self.record(Record::Instruction(Instruction { opcode, target, source, ..Instruction::default() }));
    }

    fn registers(&mut self, is_int: bool, count: u8) -> Exported<Register> {
        let used = &mut self.used[usize::from(is_int)];
        *used += u16::from(count);
        let first = Register(*used - u16::from(count) + if is_int { Register::INTS } else { 0 });
        if *used < Register::INTS - 4 {
            Ok(first)
        } else {
            Err(refusal("the kernel needs more registers than Flash has"))
        }
    }

    fn allocate(&mut self, ty: Type) -> Exported<Operand> {
        let kind = match ty {
            Type::Float => 0,
            Type::Int | Type::Bool => 1,
            Type::Texel => 2,
        };
        if let Some(operand) = self.free[kind].pop() {
            return Ok(operand);
        }
        let register = self.registers(kind == 1, 1)?;
        if ty == Type::Texel {
            return Ok(register.with(0..4));
        }
        self.free[kind].extend([3, 2, 1].map(|lane| register.with([lane])));
        Ok(register.with([0]))
    }

    fn release(&mut self, operand: Operand) {
        self.free[if operand.lanes == Lanes::of(0..4) { 2 } else { operand.register.is_int().into() }].push(operand);
    }

    fn declaration(&mut self, name: &str, ty: DataType, is_output: bool) -> Exported<Operand> {
        let (count, lanes) = match ty.shape {
            Shape::Vector(len) => (1, Lanes::of(0..len)),
            Shape::Matrix(size, _) => (if size == 2 { 1 } else { size }, Lanes::Matrix(size)),
        };
        let place = Operand { register: self.registers(ty.scalar != Scalar::Float, count)?, lanes };
        self.record(Record::Declaration(Declaration { name: name.into(), ty, place, is_output }));
        Ok(place)
    }

    /// Gives the lane of each uniform, and the place of each output.
    fn declare(&mut self) -> Exported<(FxHashMap<u32, Operand>, Vec<Operand>)> {
        let Interface { name, metadata, parameters, inputs, outputs } = self.interface;
        self.record(Record::Version(1));
        self.record(Record::Name(name.clone()));
        metadata.iter().for_each(|(key, value)| self.record(Record::KernelMetadata(key.clone(), value.clone())));
        let ty = DataType::vector(Scalar::Float, 2);
        self.record(Record::Declaration(Declaration {
            name: OUT_COORD.into(),
            ty,
            place: COORDINATES.with(0..2),
            is_output: false,
        }));
        for (index, input) in (0..=u8::MAX).zip(inputs) {
            self.record(Record::Image { index, channels: input.channels, name: input.name.clone() });
        }
        let outputs = outputs
            .iter()
            .map(|output| self.declaration(&output.name, DataType::vector(Scalar::Float, output.channels), true))
            .collect::<Exported<_>>()?;

        let mut lanes = Vec::new();
        for parameter in parameters {
            if parameter.name == OUT_COORD {
                return Err(refusal(format!("Flash keeps the name `{OUT_COORD}` for itself")));
            }
            let cells = self.declaration(&parameter.name, parameter.ty, false)?.cells();
            lanes.extend(cells.into_iter().flatten().map(|(register, lane)| register.with([lane])));
            for (key, value) in &parameter.metadata {
                let is_cut = matches!(value, MetadataValue::Numbers(ty, numbers) if ty.scalar == Scalar::Int && numbers.iter().any(|&n| f64::from(n as i16) != n));
                if is_cut && key == "defaultValue" {
                    return Err(refusal(format!(
                        "the default of `{}` does not fit in the 16 bits that Flash has for it",
                        parameter.name
                    )));
                }
                self.record(Record::Metadata(key.clone(), value.clone()));
            }
        }
        Ok(((slots::first_parameter(inputs.len())..).zip(lanes).collect(), outputs))
    }

    /// Gives the lanes of the results.
    fn function(&mut self, function: &Function, uniforms: &FxHashMap<u32, Operand>) -> Exported<Vec<Operand>> {
        let mut uses = vec![0; function.values.len()];
        function.walk(|stmt| function.reads(stmt, |value| uses[value.index()] += 1));
        function.results.iter().for_each(|result| uses[result.index()] += 1);
        let mut frame = Frame { function, uniforms, homes: vec![Default::default(); uses.len()], uses };
        self.block(&function.body, &mut frame)?;
        Ok(function.results.iter().map(|result| frame.homes[result.index()].0).collect())
    }

    fn block(&mut self, block: &[Stmt], frame: &mut Frame) -> Exported<()> {
        for stmt in block {
            match stmt {
                &Stmt::Let(value) => frame.homes[value.index()] = self.expression(value, frame)?,
                Stmt::If { condition, arms, merges } => {
                    for merge in merges {
                        frame.homes[merge.result.index()] =
                            (self.allocate(frame.function.type_of(merge.result))?, true);
                    }
                    self.emit(Opcode::If, Operand::default(), frame.homes[condition.index()].0);
                    for (arm, closing) in [Opcode::Else, Opcode::EndIf].into_iter().enumerate() {
                        self.block(&arms[arm], frame)?;
                        merges.iter().for_each(|merge| {
                            self.emit(
                                Opcode::Mov,
                                frame.homes[merge.result.index()].0,
                                frame.homes[merge.from[arm].index()].0,
                            )
                        });
                        self.emit(closing, Operand::default(), Operand::default());
                    }
                }
                _ => return Err(refusal("Flash has no arrays")),
            }
            frame.function.reads(stmt, |value| {
                frame.uses[value.index()] -= 1;
                if let (0, (operand, true)) = (frame.uses[value.index()], frame.homes[value.index()]) {
                    self.release(operand);
                }
            });
        }
        Ok(())
    }

    fn constant(&mut self, ty: Type, bits: u32) -> Exported<Operand> {
        let (target, immediate) = (self.allocate(ty)?, if ty == Type::Bool { bits & 1 } else { bits });
        self.record(Record::Instruction(Instruction {
            opcode: Opcode::Load,
            target,
            immediate,
            ..Instruction::default()
        }));
        Ok(target)
    }

    fn expression(&mut self, value: Value, frame: &Frame) -> Exported<(Operand, bool)> {
        let (function, ty) = (frame.function, frame.function.type_of(value));
        let home = |value: Value| frame.homes[value.index()].0;
        // Source code reaches the column and row only through `outCoord()`, which is the centre.
        let position = function.as_whole_plus_constant(value).map_or(value, |(whole, _)| whole);
        if let Some(axis) = [Expr::Column, Expr::Row].iter().position(|axis| axis == function.expr(position)) {
            return Ok((COORDINATES.with([axis as u8]), false));
        }
        let lane = match *function.expr(value) {
            Expr::Const(bits) => self.constant(ty, bits)?,
            Expr::Uniform(slot) => {
                return Ok((
                    *frame.uniforms.get(&slot).ok_or_else(|| refusal("Flash has neither dependents nor regions"))?,
                    false,
                ));
            }
            Expr::Op(op, operands) => self.operation(op, ty, operands.map(home))?,
            Expr::Sample(image, filter, at) => {
                (2..)
                    .zip(at)
                    .for_each(|(lane, coordinate)| self.emit(Opcode::Mov, COORDINATES.with([lane]), home(coordinate)));
                let (texel, opcode) =
                    (self.allocate(ty)?, if filter == Filter::Linear { Opcode::Linear } else { Opcode::Nearest });
                let target = texel.register.with(0..self.interface.inputs[image as usize].channels);
                self.record(Record::Instruction(Instruction {
                    opcode,
                    target,
                    source: COORDINATES.with(2..4),
                    immediate: image,
                    ..Instruction::default()
                }));
                texel
            }
            Expr::Channel(texel, channel) => {
                let Expr::Sample(image, ..) = *function.expr(texel) else { unreachable!("a texel is a sample") };
                let (lane, last) = (self.allocate(ty)?, self.interface.inputs[image as usize].channels - 1);
                self.emit(Opcode::Mov, lane, home(texel).register.with([channel.min(last)]));
                lane
            }
            _ => return Err(refusal("Flash has no arrays")),
        };
        Ok((lane, true))
    }

    fn comparison(&mut self, opcode: Opcode, a: Operand, b: Operand) -> Exported<Operand> {
        let result = self.allocate(Type::Bool)?;
        self.emit(opcode, a, b);
        self.emit(Opcode::Mov, result, Register::FLAGS.with([0]));
        Ok(result)
    }

    /// Flash's own `not` is bitwise, and so of no use on 0 and 1.
    fn negation(&mut self, truth: Operand) -> Exported<Operand> {
        let zero = self.constant(Type::Bool, 0)?;
        self.comparison(Opcode::Equal, truth, zero).inspect(|_| self.release(zero))
    }

    fn operation(&mut self, op: Op, ty: Type, [a, b, c]: [Operand; 3]) -> Exported<Operand> {
        if let Some(function) = substitute(op) {
            let result = self.function(&function, &[(0, a)].into_iter().collect())?[0];
            if op != Op::ToInt {
                return Ok(result);
            }
            let int = self.allocate(ty)?;
            self.emit(Opcode::FloatToInt, int, result);
            self.release(result);
            return Ok(int);
        }
        match op {
            Op::Lt | Op::ILt => self.comparison(Opcode::Less, a, b),
            Op::Le => self.comparison(Opcode::LessOrEqual, a, b),
            Op::Eq | Op::IEq => self.comparison(Opcode::Equal, a, b),
            Op::Not if ty == Type::Bool => self.negation(a),
            Op::Not => self.allocate(ty).inspect(|&result| self.emit(Opcode::Not, result, a)),
            Op::Round => {
                let (int, result) = (self.allocate(Type::Int)?, self.allocate(ty)?);
                self.emit(Opcode::FloatToInt, int, a);
                self.emit(Opcode::IntToFloat, result, int);
                self.release(int);
                Ok(result)
            }
            Op::Xor if ty == Type::Bool => {
                let same = self.comparison(Opcode::Equal, a, b)?;
                self.negation(same).inspect(|_| self.release(same))
            }
            Op::Select => {
                let target = self.allocate(ty)?;
                self.record(Record::Instruction(Instruction {
                    opcode: Opcode::Select,
                    target,
                    source: a,
                    choices: [b, c],
                    immediate: 0,
                }));
                Ok(target)
            }
            _ => {
                let (opcode, _) = *PLAIN
                    .iter()
                    .chain(&ON_INTS)
                    .find(|entry| entry.1 == op)
                    .ok_or_else(|| refusal(format!("Flash cannot do {op:?}")))?;
                let result = self.allocate(ty)?;
                if op.arity() == 2 {
                    self.emit(Opcode::Mov, result, a);
                }
                self.emit(opcode, result, [a, b][op.arity() - 1]);
                Ok(result)
            }
        }
    }
}
