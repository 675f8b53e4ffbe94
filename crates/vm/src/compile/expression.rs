//! Code for expressions.

use pixelbend_ir::{Expr, Op, Ramp, Value};

use super::analysis::Stage;
use super::generator::Generator;
use super::idioms::Idiom;
use crate::code::{Across, Instruction, Sample, Step, Texel};
use crate::micro::Micro;
use crate::operand::{Byte, Operand, Scalar, Vector};

impl Generator<'_> {
    /// Writes the code of a `Let`.
    pub(super) fn define(&mut self, value: Value) {
        let facts = self.analysis.facts[value.index()];
        if facts.uses == 0 || facts.is_inlined || self.registers.home(value).is_some() {
            return;
        }
        if !facts.is_vector {
            return self.define_scalar(value, facts.stage);
        }
        if self.analysis.is_cheap(value) {
            return self.spill(value);
        }
        let expr = *self.analysis.function.expr(value);
        self.cost += u64::from(expr.cost());
        let instruction = match expr {
            Expr::Column | Expr::Row => Instruction::Position(self.result(value), usize::from(expr == Expr::Row)),
            Expr::Lookup(table, index) => {
                let [index, ..] = self.vectors(&[index]);
                Instruction::Lookup(self.result(value), table, index)
            }
            Expr::Sample(image, filter, [x, y]) => {
                let (x, y) = (self.across(value, x), self.registers.take(y));
                Instruction::Sample(Box::new(Sample {
                    image,
                    filter,
                    x,
                    y,
                    into: self.texel(value),
                    planes: self.analysis.planes(value),
                }))
            }
            Expr::Op(op, [angle, ..]) if self.analysis.twins.contains_key(&value) => {
                let [angle, ..] = self.vectors(&[angle, angle]);
                let (own, twin) = (self.result(value), self.result(self.analysis.twins[&value]));
                Instruction::SinCos { results: if op == Op::Sin { [own, twin] } else { [twin, own] }, angle }
            }
            Expr::Op(op, _) => {
                let operands = self.vectors(expr.operands());
                Instruction::Apply(self.result(value), op, operands)
            }
            _ => unreachable!("{expr:?} is a scalar, or is defined with its sample"),
        };
        self.push(instruction);
    }

    fn take_scalar(&mut self, value: Value) -> Scalar {
        let Operand::Scalar(register) = self.registers.take(value) else { unreachable!("a scalar is made of scalars") };
        register
    }

    fn take_vector(&mut self, value: Value) -> Vector {
        let Operand::Vector(register) = self.registers.take(value) else { unreachable!("it was found to be a vector") };
        register
    }

    fn define_scalar(&mut self, value: Value, stage: Stage) {
        let expr = *self.analysis.function.expr(value);
        let mut operands = [Scalar(0); 3];
        operands.iter_mut().zip(expr.operands()).for_each(|(register, &operand)| *register = self.take_scalar(operand));
        if let Expr::Channel(_, channel) = expr {
            return self.registers.place(value, Operand::Scalar(Scalar(operands[0].0 + u32::from(channel))));
        }
        let result = self.registers.scalar();
        self.registers.place(value, Operand::Scalar(result));
        let step = match expr {
            Expr::Const(bits) => Step::Const(result, bits),
            Expr::Uniform(slot) => Step::Uniform(result, slot),
            Expr::Op(op, _) => Step::Op(result, op, operands),
            Expr::Lookup(table, _) => Step::Lookup(result, table, operands[0]),
            Expr::Sample(image, filter, _) => {
                self.registers.scalars += 3;
                Step::Sample(result, image, filter, [operands[0], operands[1]])
            }
            _ => Step::Row(result),
        };
        if stage == Stage::Call { self.per_call.push(step) } else { self.step_early(step) }
    }

    fn across(&mut self, sample: Value, x: Value) -> Across {
        let Some(&Ramp { centre, scale, shift }) = self.analysis.reads.ramps.get(&sample) else {
            return Across::Lanes(self.registers.take(x));
        };
        self.cost -= u64::from(self.analysis.function.expr(sample).cost()) * 3 / 4;
        let shift = match shift {
            None => Scalar(0),
            Some((Op::Add, shift)) => self.take_scalar(shift),
            Some((_, shift)) => {
                let (negated, shift) = (self.registers.scalar(), self.take_scalar(shift));
                self.step_early(Step::Op(negated, Op::Neg, [shift; 3]));
                negated
            }
        };
        Across::Ramp { centre, scale: scale.map(|scale| self.take_scalar(scale)), shift }
    }

    fn texel(&mut self, sample: Value) -> Texel {
        if self.analysis.is_packed(sample) {
            return Texel::Packed(self.registers.vector(sample));
        }
        let mut registers = [None; 4];
        for &(channel, value) in
            self.analysis.channels[&sample].iter().filter(|(_, value)| self.analysis.facts[value.index()].uses > 0)
        {
            registers[usize::from(channel)] =
                Some(if self.analysis.is_view(value) { self.registers.view(value) } else { self.result(value) });
        }
        Texel::Channels(registers)
    }

    /// Up to three operands as vector registers, which the instruction's results may then take over.
    pub(super) fn vectors(&mut self, operands: &[Value]) -> [Vector; 3] {
        let mut spread = [None; 3];
        for (register, &operand) in
            spread.iter_mut().zip(operands).filter(|&(_, &operand)| !self.analysis.is_vector(operand))
        {
            let (from, to) = (self.registers.take(operand), self.registers.reserve());
            self.copy(Operand::Vector(to), from);
            *register = Some(to);
        }
        spread.into_iter().flatten().for_each(|register| self.registers.unreserve(register));
        std::array::from_fn(|i| {
            spread[i].or_else(|| operands.get(i).map(|&operand| self.take_vector(operand))).unwrap_or(Vector(0))
        })
    }

    /// A register for a result: if possible the one in which the next pass of its loop expects it.
    pub(super) fn result(&mut self, value: Value) -> Vector {
        match self.wanted_in.get(&value) {
            Some(&register) if self.registers.is_spent(register) => {
                self.registers.place(value, Operand::Vector(register));
                register
            }
            _ => self.registers.vector(value),
        }
    }

    /// Computes a cheap expression and stores it.
    fn spill(&mut self, value: Value) {
        self.compute(value);
        let register = self.result(value);
        self.micro(Micro::Store(register));
    }

    /// Whether its code is still to be written.
    fn is_pending(&self, value: Value) -> bool {
        self.registers.home(value).is_none()
    }

    fn is_in_accumulator(&self, value: Value) -> bool {
        matches!(self.registers.home(value), Some(Operand::Vector(register)) if self.accumulator() == Some(register))
    }

    fn load(&mut self, value: Value) {
        if self.is_pending(value) {
            return self.compute(value);
        }
        let from = self.registers.take(value);
        self.load_operand(from);
    }

    fn settle(&mut self, value: Value) {
        if self.is_pending(value) {
            self.spill(value);
        }
    }

    /// Leaves a cheap expression in the accumulator.
    fn compute(&mut self, value: Value) {
        let expr = *self.analysis.function.expr(value);
        self.cost += u64::from(expr.cost());
        if let Some(idiom) = self.analysis.idiom(value) {
            return self.compute_idiom(idiom);
        }
        let micro = match expr {
            Expr::Channel(texel, byte) => Micro::Unpack(Byte(self.take_vector(texel), byte)),
            Expr::Op(Op::Select, [test, yes, no]) => {
                self.settle(yes);
                self.settle(no);
                self.load(test);
                match (self.registers.take(yes), self.registers.take(no)) {
                    (Operand::Vector(yes), Operand::Vector(no)) => Micro::SelectVV(yes, no),
                    (Operand::Vector(yes), Operand::Scalar(no)) => Micro::SelectVS(yes, no),
                    (Operand::Scalar(yes), Operand::Vector(no)) => Micro::SelectSV(yes, no),
                    (Operand::Scalar(yes), Operand::Scalar(no)) => Micro::SelectSS(yes, no),
                }
            }
            Expr::Op(op, [a, ..]) if op.arity() == 1 => {
                self.load(a);
                Micro::unary(op)
            }
            Expr::Op(Op::Add, [a, b, _]) if self.can_add(a, b) || self.can_add(b, a) => {
                let (sum, term) = if self.can_add(a, b) { (a, b) } else { (b, a) };
                self.load(sum);
                self.add_term(term)
            }
            Expr::Op(op, [a, b, _]) => {
                if self.is_pending(b) {
                    self.settle(a);
                }
                let starts_with_b = self.is_pending(b)
                    || !self.is_pending(a) && (self.is_in_accumulator(b) || !self.analysis.is_vector(a));
                let (start, other) = if starts_with_b { (b, a) } else { (a, b) };
                self.load(start);
                Micro::binary(op, self.registers.take(other), starts_with_b)
            }
            _ => unreachable!("{expr:?} is not cheap"),
        };
        self.micro(micro);
    }

    fn compute_idiom(&mut self, idiom: Idiom) {
        self.load(idiom.operands()[0]);
        let micro = match idiom {
            Idiom::Square(_) => Micro::Square,
            Idiom::Fract(_) => Micro::Fract,
            Idiom::Hermite([_, a, b]) => Micro::Hermite(self.take_scalar(a), self.take_scalar(b)),
        };
        self.micro(micro);
    }

    /// A pending byte or product, as its first factor and its second if it has one, if one operation can add it.
    fn factors(&self, value: Value) -> Option<(Value, Option<Value>)> {
        let is_byte = |value| self.is_pending(value) && self.analysis.packed_channel(value).is_some();
        let can_lead = |value| is_byte(value) || !self.is_pending(value) && self.analysis.is_vector(value);
        match *self.analysis.function.expr(value) {
            _ if is_byte(value) => Some((value, None)),
            _ if matches!(self.analysis.idiom(value), Some(Idiom::Hermite(_))) => None,
            Expr::Op(Op::Mul, [a, b, _]) if self.is_pending(value) => [(a, b), (b, a)]
                .into_iter()
                .find(|&(a, b)| can_lead(a) && !self.is_pending(b))
                .map(|(a, b)| (a, Some(b))),
            _ => None,
        }
    }

    /// A scalar is better added to the term, than spread over the accumulator first.
    fn can_add(&self, sum: Value, term: Value) -> bool {
        self.analysis.is_vector(sum) && self.factors(term).is_some()
    }

    fn add_term(&mut self, term: Value) -> Micro {
        let (first, second) = self.factors(term).expect("it is a term");
        let byte = self.analysis.packed_channel(first).filter(|_| self.is_pending(first));
        self.cost += if byte.is_some() { 2 } else { 1 };
        let vector = self.take_vector(byte.map_or(first, |(texel, _)| texel));
        let second =
            second.map(|second| if second == first { Operand::Vector(vector) } else { self.registers.take(second) });
        match (byte, second) {
            (Some((_, byte)), Some(Operand::Vector(factor))) => Micro::AddByteV(Byte(vector, byte), factor),
            (Some((_, byte)), Some(Operand::Scalar(factor))) => Micro::AddByteS(Byte(vector, byte), factor),
            (Some((_, byte)), None) => Micro::AddByte(Byte(vector, byte)),
            (None, Some(Operand::Vector(factor))) if factor == vector => Micro::AddSquare(vector),
            (None, Some(Operand::Vector(factor))) => Micro::AddVV(vector, factor),
            (None, Some(Operand::Scalar(factor))) => Micro::AddVS(vector, factor),
            (None, None) => unreachable!("a term is a byte or a product"),
        }
    }
}
