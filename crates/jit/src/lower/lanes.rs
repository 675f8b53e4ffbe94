//! The IR's primitives, where computing means writing an instruction.

use std::ops::{Add, BitAnd, BitOr, BitXor, Div, Mul, Neg, Not, Sub};

use pixelbend_ir::lanes::Lanes;
use pixelbend_ir::primitives;

use super::builder::{Builder, Stage};
use crate::input::Input;
use crate::instruction::{Alu, Opcode, Reg, Test};

/// Floats, words or a mask, to come.
#[derive(Clone, Copy)]
pub struct Vector<'b> {
    pub builder: &'b Builder,
    pub reg: Reg,
}

/// The low and the high half of the lanes. Where all lanes are alike, the two are one register.
#[derive(Clone, Copy)]
pub struct Doubles<'b>([Vector<'b>; 2]);

pub const IF_ANY: Test = Test { if_any: true, tape: None };
pub const IF_NONE: Test = Test { if_any: false, tape: None };

impl Builder {
    pub fn vector(&self, reg: Reg) -> Vector<'_> {
        Vector { builder: self, reg }
    }

    pub fn input(&self, input: Input) -> Vector<'_> {
        self.vector(self.0.borrow_mut().input(input))
    }

    /// A register that [`Vector::assign`] writes.
    pub fn variable(&self, stage: Stage) -> Vector<'_> {
        self.vector(self.0.borrow_mut().register(stage, None))
    }

    /// The lanes whose results matter, unless all do.
    pub fn live(&self) -> Option<Vector<'_>> {
        self.0.borrow().live.map(|reg| self.vector(reg))
    }
}

impl Vector<'_> {
    pub fn stage(self) -> Stage {
        self.builder.0.borrow().stage(self.reg)
    }

    pub fn map(self, alu: Alu) -> Self {
        Self { reg: self.builder.0.borrow_mut().compute(alu, &[self.reg]), ..self }
    }

    pub fn zip(self, alu: Alu, other: Self) -> Self {
        Self { reg: self.builder.0.borrow_mut().compute(alu, &[self.reg, other.reg]), ..self }
    }

    /// Each byte of a word is the one that `order` names, or zero.
    pub fn rearranged(self, order: [Option<u8>; 4]) -> Self {
        self.zip(Alu::ShuffleInWords, self.builder.input(Input::ByteOrder(order)))
    }

    pub fn assign(self, from: Self) {
        self.builder.0.borrow_mut().assign(Opcode::Move, self.reg, from.reg);
    }

    /// Zero in the lanes that do not matter.
    pub fn where_live(self) -> Self {
        self.builder.live().map_or(self, |live| self & live)
    }
}

macro_rules! operators {
    ($($trait:ident $method:ident $alu:ident $($constant:ident)?;)*) => {$(
        impl $trait for Vector<'_> {
            type Output = Self;

            fn $method(self, other: Self) -> Self {
                self.zip(Alu::$alu, other)
            }
        }

        $(impl $trait<$constant> for Vector<'_> {
            type Output = Self;

            fn $method(self, other: $constant) -> Self {
                self.zip(Alu::$alu, self.builder.float(other))
            }
        })?
    )*};
}

operators! {
    Add add Add f32; Sub sub Sub f32; Mul mul Mul f32; Div div Div;
    BitAnd bitand And; BitOr bitor Or; BitXor bitxor Xor;
}

impl Neg for Vector<'_> {
    type Output = Self;
    primitives! { self; neg() -> Self = self ^ self.builder.int(i32::MIN); }
}

impl Not for Vector<'_> {
    type Output = Self;
    primitives! { self; not() -> Self = Self { reg: self.builder.0.borrow_mut().not(self.reg), ..self }; }
}

impl<'b> Doubles<'b> {
    fn of(a: Vector<'b>, convert: Alu) -> Self {
        let high = if a.stage().varies() { a.map(Alu::HighHalf) } else { a };
        Self([a.map(convert), high.map(convert)])
    }

    fn zip(self, alu: Alu, other: Self) -> Self {
        Self([0, 1].map(|half| self.0[half].zip(alu, other.0[half])))
    }

    fn join(self, convert: Alu) -> Vector<'b> {
        let [low, high] = self.0.map(|half| half.map(convert));
        if low.reg == high.reg { low.map(Alu::BroadcastFirst) } else { low.zip(Alu::JoinHalves, high) }
    }
}

impl Add for Doubles<'_> {
    type Output = Self;
    primitives! { self; add(other: Self) -> Self = self.zip(Alu::DAdd, other); }
}

impl Sub for Doubles<'_> {
    type Output = Self;
    primitives! { self; sub(other: Self) -> Self = self.zip(Alu::DSub, other); }
}

impl Mul<f64> for Doubles<'_> {
    type Output = Self;

    fn mul(self, factor: f64) -> Self {
        let factor = self.0[0].builder.input(Input::Pattern(bytemuck::cast([factor; 2])));
        self.zip(Alu::DMul, Self([factor; 2]))
    }
}

impl<'b> Lanes for &'b Builder {
    type F = Vector<'b>;
    type I = Vector<'b>;
    type M = Vector<'b>;
    type D = Doubles<'b>;

    primitives! { self;
        float(value: f32) -> Self::F = self.input(Input::Pattern([value.to_bits(); 4]));
        int(value: i32) -> Self::I = self.input(Input::Pattern([value.cast_unsigned(); 4]));
        bits(a: Self::F) -> Self::I = a;
        as_float(bits: Self::I) -> Self::F = bits;
        mask_bits(mask: Self::M) -> Self::I = mask;
        as_mask(bits: Self::I) -> Self::M = bits;
        abs(a: Self::F) -> Self::F = a & self.int(i32::MAX);
        floor(a: Self::F) -> Self::F = a.map(Alu::Floor);
        ceil(a: Self::F) -> Self::F = a.map(Alu::Ceil);
        round(a: Self::F) -> Self::F = a.map(Alu::Round);
        sqrt(a: Self::F) -> Self::F = a.map(Alu::Sqrt);
        min(a: Self::F, b: Self::F) -> Self::F = a.zip(Alu::Min, b);
        max(a: Self::F, b: Self::F) -> Self::F = a.zip(Alu::Max, b);
        lt(a: Self::F, b: Self::F) -> Self::M = a.zip(Alu::Lt, b);
        le(a: Self::F, b: Self::F) -> Self::M = a.zip(Alu::Le, b);
        eq(a: Self::F, b: Self::F) -> Self::M = a.zip(Alu::Eq, b);
        iadd(a: Self::I, b: Self::I) -> Self::I = a.zip(Alu::IAdd, b);
        isub(a: Self::I, b: Self::I) -> Self::I = a.zip(Alu::ISub, b);
        imul(a: Self::I, b: Self::I) -> Self::I = a.zip(Alu::IMul, b);
        imin(a: Self::I, b: Self::I) -> Self::I = a.zip(Alu::IMin, b);
        imax(a: Self::I, b: Self::I) -> Self::I = a.zip(Alu::IMax, b);
        umin(a: Self::I, b: Self::I) -> Self::I = a.zip(Alu::UMin, b);
        ilt(a: Self::I, b: Self::I) -> Self::M = b.zip(Alu::IGt, a);
        ieq(a: Self::I, b: Self::I) -> Self::M = a.zip(Alu::IEq, b);
        shl(a: Self::I, by: u32) -> Self::I = a.map(Alu::Shl(by as u8));
        shr(a: Self::I, by: u32) -> Self::I = a.map(Alu::Shr(by as u8));
        shl_each(a: Self::I, by: Self::I) -> Self::I = a.zip(Alu::ShlEach, by);
        shr_each(a: Self::I, by: Self::I) -> Self::I = a.zip(Alu::ShrEach, by);
        to_int(a: Self::F) -> Self::I = (a.map(Alu::Truncate) ^ self.le(self.float(2_147_483_648.0), a)) & self.eq(a, a);
        to_float(a: Self::I) -> Self::F = a.map(Alu::ToFloat);
        widen(a: Self::F) -> Self::D = Doubles::of(a, Alu::Widen);
        narrow(a: Self::D) -> Self::F = a.join(Alu::Narrow);
        round_wide(a: Self::D) -> Self::D = Doubles(a.0.map(|half| half.map(Alu::DRound)));
    }

    fn select(self, mask: Self::M, yes: Self::F, no: Self::F) -> Self::F {
        self.vector(self.0.borrow_mut().compute(Alu::Select, &[mask.reg, yes.reg, no.reg]))
    }

    fn idiv(self, a: Self::I, b: Self::I) -> Self::I {
        // Below 2^23 a float quotient cannot round across a whole number, and a double one never does.
        let [top, bottom] = [a, b].map(|operand| self.iadd(operand, self.int(1 << 23)));
        let is_large = !self.ieq((top | bottom).map(Alu::UShr(24)), self.int(0));
        let [quotient] = self.patch([(self.to_float(a) / self.to_float(b)).map(Alu::Truncate)], is_large, || {
            [Doubles::of(a, Alu::IntToDouble).zip(Alu::DDiv, Doubles::of(b, Alu::IntToDouble)).join(Alu::DoubleToInt)]
        });
        quotient & !self.ieq(b, self.int(0))
    }

    /// `rare` must depend on nothing that `mask` and `usual` do not.
    fn patch<const N: usize>(
        self,
        usual: [Self::F; N],
        mask: Self::M,
        rare: impl FnOnce() -> [Self::F; N],
    ) -> [Self::F; N] {
        let stage = usual.iter().fold(mask.stage(), |stage, usual| stage.join(usual.stage()));
        // What a dead lane holds must not send the others down the slow path.
        let wanted = if stage == Stage::Pixel { mask.where_live() } else { mask };
        let patched = usual.map(|usual| self.vector(self.0.borrow_mut().define(stage, Opcode::Move, &[usual.reg])));
        self.0.borrow_mut().emit(stage.routine(), Opcode::Cold(IF_ANY), None, &[wanted.reg]);
        self.0.borrow_mut().rare = Some(stage);
        self.scope(|| patched.into_iter().zip(rare()).for_each(|(to, rare)| to.assign(self.select(mask, rare, to))));
        self.0.borrow_mut().rare = None;
        self.0.borrow_mut().emit(stage.routine(), Opcode::Hot, None, &[]);
        patched
    }
}
