//! Instructions as IR, with the meanings that they had in Flash.

use pixelbend_ir::image::Filter;
use pixelbend_ir::limits::{INSTRUCTIONS, NESTING};
use pixelbend_ir::{Builder, Diagnostic, Expr, Kernel, Op, Span, Type, Value, Variable, slots};
use rustc_hash::FxHashMap;

use crate::declarations::Declarations;
use crate::opcode::Opcode;
use crate::record::{Instruction, Lanes, OUT_COORD, Operand, Record, Records, Register};

type Lowered<T> = Result<T, String>;

struct Lowering<'a> {
    b: Builder,
    declarations: &'a Declarations<'a>,
    /// Every lane that anything writes. The others are zero.
    lanes: FxHashMap<(Register, u8), Variable>,
    /// Each open `if`, and whether its `else` has been seen.
    branches: Vec<(Span, bool)>,
}

fn bank(register: Register) -> Type {
    if register.is_int() { Type::Int } else { Type::Float }
}

pub fn kernel(records: &Records, end: usize) -> Result<Kernel, Diagnostic> {
    let declarations = Declarations::read(records, end)?;
    let code = || {
        records
            .iter()
            .filter_map(|(span, record)| if let Record::Instruction(it) = record { Some((*span, it)) } else { None })
    };
    let mut this = Lowering {
        b: Builder::default(),
        declarations: &declarations,
        lanes: FxHashMap::default(),
        branches: Vec::new(),
    };
    let written =
        code().map(|(_, it)| it.target).chain(declarations.parameters.iter().map(|parameter| parameter.place));
    for cell in written.chain([Register::FLAGS.with(0..4)]).filter_map(Operand::cells).flatten() {
        let zero = this.b.zero(bank(cell.0));
        this.lanes.entry(cell).or_insert_with(|| this.b.variable(zero));
    }

    let at_end = |message| Diagnostic::error(Span::new(end, end), message);
    let uniform_count = this.load_parameters().map_err(at_end)?;
    for (span, instruction) in code() {
        let name = instruction.opcode.mnemonic();
        this.instruction(span, instruction).map_err(|fault| Diagnostic::error(span, format!("`{name}` {fault}")))?;
        if this.branches.len() > NESTING.most || this.b.size() > INSTRUCTIONS.most {
            return Err(Diagnostic::over(
                if this.branches.len() > NESTING.most { NESTING } else { INSTRUCTIONS },
                span,
            ));
        }
    }
    if let Some(&(span, _)) = this.branches.last() {
        return Err(Diagnostic::error(span, "this `if` has no `endif`"));
    }
    let mut results = Vec::new();
    for output in &declarations.outputs {
        let channels = this.read(output.place).map_err(at_end)?;
        results.extend(this.b.rgba(&channels));
    }
    let pixel = this.b.finish(results);
    Ok(Kernel { interface: declarations.interface.into(), uniform_count, pixel, ..Kernel::default() })
}

impl Lowering<'_> {
    /// Gives the number of uniforms.
    fn load_parameters(&mut self) -> Lowered<usize> {
        let mut slots = slots::first_parameter(self.declarations.image_numbers.len())..;
        for parameter in &self.declarations.parameters {
            let values = if parameter.name == OUT_COORD {
                self.b.out_coord().to_vec()
            } else {
                slots
                    .by_ref()
                    .take(parameter.ty.components())
                    .map(|slot| self.b.expr(bank(parameter.place.register), Expr::Uniform(slot)))
                    .collect()
            };
            self.write(parameter.place, &values)?;
        }
        Ok(slots.start as usize)
    }

    fn cells(operand: Operand) -> Lowered<Vec<(Register, u8)>> {
        operand.cells().ok_or_else(|| format!("uses `{operand}`, which runs past the last register"))
    }

    fn read(&mut self, operand: Operand) -> Lowered<Vec<Value>> {
        let value = |cell| match self.lanes.get(&cell) {
            Some(&variable) => self.b.get(variable),
            None => self.b.zero(bank(operand.register)),
        };
        Ok(Self::cells(operand)?.into_iter().map(value).collect())
    }

    /// Lanes past the last value keep what they had.
    fn write(&mut self, operand: Operand, values: &[Value]) -> Lowered<()> {
        for (cell, &value) in Self::cells(operand)?.into_iter().zip(values) {
            let value = if self.b.type_of(value) == Type::Bool { self.b.convert(value, Type::Int) } else { value };
            if self.b.type_of(value) != bank(operand.register) {
                return Err(format!("cannot put its result in `{operand}`, which is of the other bank"));
            }
            self.b.set(self.lanes[&cell], value);
        }
        Ok(())
    }

    fn read_as(&mut self, ty: Type, operand: Operand) -> Lowered<Vec<Value>> {
        if bank(operand.register) != ty {
            return Err(format!(
                "needs {} register, not `{operand}`",
                if ty == Type::Int { "an int" } else { "a float" }
            ));
        }
        self.read(operand)
    }

    fn instruction(&mut self, span: Span, it: &Instruction) -> Lowered<()> {
        match (it.opcode, self.branches.last_mut()) {
            (Opcode::Nop, _) => {}
            (Opcode::If, _) => {
                let condition = self.read_as(Type::Int, it.source)?[0];
                let condition = self.b.is_nonzero(condition);
                self.b.begin_if(condition);
                self.branches.push((span, false));
            }
            (Opcode::Else, Some((_, has_else @ false))) => {
                *has_else = true;
                self.b.begin_else();
            }
            (Opcode::EndIf, Some(_)) => {
                self.branches.pop();
                self.b.end_if();
            }
            (Opcode::Else | Opcode::EndIf, _) => return Err("has no `if`".into()),
            (
                Opcode::Equal
                | Opcode::NotEqual
                | Opcode::Less
                | Opcode::LessOrEqual
                | Opcode::VectorEqual
                | Opcode::VectorNotEqual,
                _,
            ) => {
                let results = self.results(it)?;
                self.write(Register::FLAGS.with(0..4), &results)?;
            }
            _ => {
                let results = self.results(it)?;
                self.write(it.target, &results)?;
            }
        }
        Ok(())
    }

    fn results(&mut self, it: &Instruction) -> Lowered<Vec<Value>> {
        use Opcode::*;
        let ty = match it.opcode {
            Load => return Ok(vec![self.b.expr(bank(it.target.register), Expr::Const(it.immediate)); 4]),
            Select => return self.select(it),
            Nearest | Linear => return self.sample(it),
            Add | Sub | Mul | Div | Mov | Equal | NotEqual | Less | LessOrEqual | VectorEqual | VectorNotEqual => {
                bank(it.target.register)
            }
            IntToFloat | Not | And | Or | Xor | BoolToFloat | IntToBool | BoolToInt | Any | All => Type::Int,
            _ => Type::Float,
        };
        let source = self.read_as(ty, it.source)?;
        if let Some(results) = of_source(&mut self.b, it.opcode, &source) {
            return Ok(results);
        }
        let (target, b) = (self.read_as(ty, it.target)?, &mut self.b);
        match (it.opcode, it.source.lanes) {
            (MatrixMatrix, Lanes::Matrix(size)) if it.target.lanes == it.source.lanes => {
                Ok(b.matrix_product(&target, &source, size.into()))
            }
            (VectorMatrix, Lanes::Matrix(size)) if target.len() == size.into() => {
                Ok(b.matrix_product(&target, &source, size.into()))
            }
            (MatrixVector, Lanes::Matrix(size)) if target.len() == size.into() => {
                Ok(b.matrix_product(&source, &target, size.into()))
            }
            (Cross, _) if (target.len(), source.len()) == (3, 3) => Ok(b.cross(&target, &source)),
            (Distance, _) if !target.is_empty() => Ok(vec![b.distance(&target, &source)]),
            (Dot, _) if !target.is_empty() => Ok(vec![b.dot(&target, &source)]),
            _ => {
                let results: Option<Vec<_>> =
                    target.iter().zip(&source).map(|(&d, &s)| of_both(b, it.opcode, d, s)).collect();
                results.ok_or_else(|| format!("cannot combine `{}` with `{}`", it.target, it.source))
            }
        }
    }

    fn select(&mut self, it: &Instruction) -> Lowered<Vec<Value>> {
        let (condition, one, ty) = (self.read_as(Type::Int, it.source)?[0], self.b.int(1), bank(it.target.register));
        // Unlike `if`, it takes nothing but 1 for true.
        let condition = self.b.equal(condition, one);
        let (yes, no) = (self.read_as(ty, it.choices[0])?, self.read_as(ty, it.choices[1])?);
        Ok(yes.into_iter().zip(no).map(|(yes, no)| self.b.op(Op::Select, &[condition, yes, no])).collect())
    }

    fn sample(&mut self, it: &Instruction) -> Lowered<Vec<Value>> {
        let Declarations { image_numbers, interface, .. } = self.declarations;
        let image = image_numbers
            .binary_search(&(it.immediate as u8))
            .map_err(|_| format!("reads image {}, which is not declared", it.immediate))?;
        let (at, filter) = (
            self.read_as(Type::Float, it.source)?,
            if it.opcode == Opcode::Linear { Filter::Linear } else { Filter::Nearest },
        );
        Ok(self.b.sample_world(image as u32, interface.inputs[image].channels, filter, [at[0], at[1]]))
    }
}

/// The opcodes that are one operation of the IR, on floats where there is a choice.
pub const PLAIN: [(Opcode, Op); 26] = [
    (Opcode::Add, Op::Add),
    (Opcode::Sub, Op::Sub),
    (Opcode::Mul, Op::Mul),
    (Opcode::Div, Op::Div),
    (Opcode::Atan2, Op::Atan2),
    (Opcode::Pow, Op::Pow),
    (Opcode::Min, Op::Min),
    (Opcode::Max, Op::Max),
    (Opcode::Sin, Op::Sin),
    (Opcode::Cos, Op::Cos),
    (Opcode::Tan, Op::Tan),
    (Opcode::Asin, Op::Asin),
    (Opcode::Acos, Op::Acos),
    (Opcode::Atan, Op::Atan),
    (Opcode::Exp, Op::Exp),
    (Opcode::Exp2, Op::Exp2),
    (Opcode::Log, Op::Log),
    (Opcode::Log2, Op::Log2),
    (Opcode::Sqrt, Op::Sqrt),
    (Opcode::Abs, Op::Abs),
    (Opcode::Floor, Op::Floor),
    (Opcode::Ceil, Op::Ceil),
    (Opcode::IntToFloat, Op::ToFloat),
    (Opcode::And, Op::And),
    (Opcode::Or, Op::Or),
    (Opcode::Xor, Op::Xor),
];
/// And those that are another on ints.
pub const ON_INTS: [(Opcode, Op); 4] =
    [(Opcode::Add, Op::IAdd), (Opcode::Sub, Op::ISub), (Opcode::Mul, Op::IMul), (Opcode::Div, Op::IDiv)];

fn plain(b: &mut Builder, opcode: Opcode, operands: &[Value]) -> Option<Value> {
    let on_ints = ON_INTS.iter().filter(|_| b.type_of(operands[0]) == Type::Int);
    let &(_, op) = on_ints.chain(&PLAIN).find(|entry| entry.0 == opcode && entry.1.arity() == operands.len())?;
    Some(b.op(op, operands))
}

/// The results of an opcode that does not read its target.
fn of_source(b: &mut Builder, opcode: Opcode, source: &[Value]) -> Option<Vec<Value>> {
    let each = |&s: &Value| match opcode {
        Opcode::Mov | Opcode::IntToBool | Opcode::BoolToInt => Some(s),
        Opcode::Reciprocal => Some(b.reciprocal(s)),
        Opcode::InverseSqrt => Some(b.inverse_sqrt(s)),
        Opcode::Sign => Some(b.sign(s)),
        Opcode::Fract => Some(b.fract(s)),
        // Bitwise, so that "not true" is -2, which `if` takes for true.
        Opcode::Not => Some(b.op(Op::Not, &[s])),
        Opcode::FloatToBool | Opcode::Any | Opcode::All => Some(b.is_nonzero(s)),
        // Flash gives 0 for true as well.
        Opcode::BoolToFloat => Some(b.float(0.0)),
        Opcode::FloatToInt => {
            let nearest = b.op(Op::Round, &[s]);
            Some(b.op(Op::ToInt, &[nearest]))
        }
        Opcode::Normalize | Opcode::Length => Some(s),
        _ => plain(b, opcode, &[s]),
    };
    let lanes: Vec<_> = source.iter().map(each).collect::<Option<_>>()?;
    Some(match opcode {
        Opcode::Normalize => b.normalize(&lanes),
        Opcode::Length => vec![b.length(&lanes)],
        Opcode::Any => vec![b.reduce(Op::Or, &lanes)],
        Opcode::All => vec![b.reduce(Op::And, &lanes)],
        _ => lanes,
    })
}

/// The result of an opcode on one lane of its target and one of its source.
fn of_both(b: &mut Builder, opcode: Opcode, d: Value, s: Value) -> Option<Value> {
    Some(match opcode {
        Opcode::Mod => b.modulo(d, s),
        // The source is the edge, although Adobe's compiler puts the edge in the target.
        Opcode::Step => b.step(s, d),
        Opcode::Equal | Opcode::VectorEqual => b.equal(d, s),
        Opcode::NotEqual | Opcode::VectorNotEqual => {
            let equal = b.equal(d, s);
            b.op(Op::Not, &[equal])
        }
        Opcode::Less => b.less(d, s),
        Opcode::LessOrEqual => b.less_or_equal(d, s),
        _ => plain(b, opcode, &[d, s])?,
    })
}
