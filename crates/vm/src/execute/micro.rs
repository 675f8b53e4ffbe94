//! Cheap operations on an accumulator.
//!
//! An addition takes less time than storing its result. So a run of cheap operations works on a [`Group`] of chunks
//! at a time, and only values that are used again go to memory.

use std::cell::Cell;
use std::ops::Range;

use pixelbend_ir::lanes::Lanes;
use pixelbend_ir::op::{self, Op, Operation};

use super::frame::{Frame, Masks};
use super::group::{Acc, Accumulator, Group, Input};
use super::prefetch::Prefetcher;
use crate::code::{Byte, LANES, Operand, Pass, Scalar, Vector};
use crate::simd::{Machine, Wide, vectorized};

macro_rules! composites {
    ($l:ident; $($name:ident($($input:pat),*) = $meaning:expr;)*) => {$(
        struct $name;

        impl Operation for $name {
            const ARITY: usize = 3;

            #[inline(always)]
            #[allow(unused_variables)]
            fn apply<L: Lanes>($l: L, [$($input),*, ..]: [L::I; 3]) -> L::I {
                $meaning
            }
        }
    )*};
}

// Each step of these rounds, as it would alone.
composites! { l;
    Same(a) = a;
    AddProduct(sum, a, b) = l.bits(l.as_float(sum) + l.as_float(a) * l.as_float(b));
    ScaleSum(a, b, factor) = l.bits((l.as_float(a) + l.as_float(b)) * l.as_float(factor));
    Distance(a, b) = l.bits(l.abs(l.as_float(a) - l.as_float(b)));
    Clamp(x, low, high) = l.bits(l.min(l.max(l.as_float(x), l.as_float(low)), l.as_float(high)));
    Fraction(x) = l.bits(l.as_float(x) - l.floor(l.as_float(x)));
    Smooth(x, a, b) = l.bits(l.as_float(x) * l.as_float(x) * (l.as_float(a) - l.as_float(x) * l.as_float(b)));
    // A bool is all ones or all zeros, so choosing is logic.
    Choose(test, yes, no) = test & yes | !test & no;
}

/// Declares [`Micro`] and runs it. One that is `fused` is compiled for each way in which a [`Pass`] can load and
/// store around it, and one that is `plain` only once.
macro_rules! micro_operations {
    (
        unary { $($unary_how:ident $unary:ident;)* }
        binary { $($how:ident $op:ident: $v:ident $s:ident $(, $v_first:ident $s_first:ident)?;)* }
        others { $($others:tt)* }
    ) => {
        micro_operations! {
            $($unary_how $unary = op::$unary[Acc, Acc, Acc];)*
            $(
                $how $v(a: Vector) = op::$op[Acc, a, Acc];
                $how $s(a: Scalar) = op::$op[Acc, a, Acc];
                $(
                    $how $v_first(a: Vector) = op::$op[a, Acc, Acc];
                    $how $s_first(a: Scalar) = op::$op[a, Acc, Acc];
                )?
            )*
            $($others)*
        }

        impl Micro {
            pub fn can_do(op: Op) -> bool {
                matches!(op, Op::Select $(| Op::$unary)* $(| Op::$op)*)
            }

            pub fn unary(op: Op) -> Self {
                match op {
                    $(Op::$unary => Self::$unary,)*
                    _ => unreachable!("{op:?} has a loop of its own"),
                }
            }

            /// `op` on the accumulator and `other`, which is the left operand if it comes `first`.
            pub fn binary(op: Op, other: Operand, first: bool) -> Self {
                match (op, other) {
                    $(
                        $(
                            (Op::$op, Operand::Vector(v)) if first => Self::$v_first(v),
                            (Op::$op, Operand::Scalar(s)) if first => Self::$s_first(s),
                        )?
                        (Op::$op, Operand::Vector(v)) => Self::$v(v),
                        (Op::$op, Operand::Scalar(s)) => Self::$s(s),
                    )*
                    _ => unreachable!("{op:?} has a loop of its own"),
                }
            }
        }
    };
    ($($how:ident $name:ident$(($($field:ident: $type:ident),+))? = $($operation:ident)::+[$($input:ident),*];)*) => {
        /// One step of a run. `V` and `S` stand for a vector and a scalar operand, on that side of the accumulator.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Micro {
            Store(Vector),
            /// Notes the lanes in which the accumulator is true, for the branch that follows.
            Test,
            $($name$(($($type),+))?,)*
        }

        impl Micro {
            /// Whether its pass may load and store.
            pub fn fuses(self) -> bool {
                match self {
                    Self::Store(_) | Self::Test => false,
                    $(Self::$name { .. } => stringify!($how) == "fused",)*
                }
            }

            pub fn reads(self, register: Vector) -> bool {
                match self {
                    Self::Store(_) | Self::Test => false,
                    $(Self::$name$(($($field),+))? => false $($(|| $field.is(register))+)?,)*
                }
            }
        }

        #[inline(always)]
        fn step<S: Machine, const N: usize>(
            group: Group<S, N>,
            accumulator: &mut Accumulator<S, N>,
            pass: &Pass,
            masks: &mut [u16],
        ) {
            match pass.micro {
                Micro::Store(register) => group.store(accumulator, register),
                Micro::Test => group.test(accumulator, masks),
                $(Micro::$name$(($($field),+))? => group.$how::<$($operation)::+>(accumulator, pass, ($($input),*)),)*
            }
        }
    };
}

// An operation that is not listed here gets a loop of its own.
micro_operations! {
    unary { plain Neg; fused Abs; fused Floor; plain Ceil; plain Round; fused Sqrt; plain Not; plain ToInt; plain ToFloat; }
    binary {
        fused Add: AddV AddS;
        fused Sub: SubV SubS, VSub SSub;
        fused Mul: MulV MulS;
        fused Div: DivV DivS, VDiv SDiv;
        plain Min: MinV MinS, VMin SMin;
        plain Max: MaxV MaxS, VMax SMax;
        plain Lt: LtV LtS, VLt SLt;
        plain Le: LeV LeS, VLe SLe;
        plain Eq: EqV EqS;
        plain IAdd: IAddV IAddS;
        plain ISub: ISubV ISubS, VISub SISub;
        plain IMul: IMulV IMulS;
        plain ILt: ILtV ILtS, VILt SILt;
        plain IEq: IEqV IEqS;
        plain And: AndV AndS;
        plain Or: OrV OrS;
        plain Xor: XorV XorS;
    }
    others {
        plain Load(a: Vector) = Same[a, Acc, Acc];
        plain Splat(a: Scalar) = Same[a, Acc, Acc];
        fused Unpack(a: Byte) = Same[a, Acc, Acc];
        plain UnpackS(a: Byte, b: Scalar) = op::Mul[a, b, Acc];
        fused Square = op::Mul[Acc, Acc, Acc];
        fused AddSquare(a: Vector) = AddProduct[Acc, a, a];
        fused AddVV(a: Vector, b: Vector) = AddProduct[Acc, a, b];
        fused AddVS(a: Vector, b: Scalar) = AddProduct[Acc, a, b];
        fused MulSAddS(a: Scalar, b: Scalar) = AddProduct[b, Acc, a];
        fused MulSAddV(a: Scalar, b: Vector) = AddProduct[b, Acc, a];
        fused MulVAddS(a: Vector, b: Scalar) = AddProduct[b, Acc, a];
        fused MulVAddV(a: Vector, b: Vector) = AddProduct[b, Acc, a];
        fused AddSMulS(a: Scalar, b: Scalar) = ScaleSum[Acc, a, b];
        fused SubVAbs(a: Vector) = Distance[Acc, a, Acc];
        fused MaxSMinS(a: Scalar, b: Scalar) = Clamp[Acc, a, b];
        fused Fract = Fraction[Acc, Acc, Acc];
        fused Hermite(a: Scalar, b: Scalar) = Smooth[Acc, a, b];
        fused AddByte(a: Byte) = op::Add[Acc, a, Acc];
        plain AddByteV(a: Byte, b: Vector) = AddProduct[Acc, a, b];
        fused AddByteS(a: Byte, b: Scalar) = AddProduct[Acc, a, b];
        fused SelectVV(a: Vector, b: Vector) = Choose[Acc, a, b];
        plain SelectVS(a: Vector, b: Scalar) = Choose[Acc, a, b];
        plain SelectSV(a: Scalar, b: Vector) = Choose[Acc, a, b];
        plain SelectSS(a: Scalar, b: Scalar) = Choose[Acc, a, b];
    }
}

/// The chunks that a run really works on when `len` are in use.
pub fn padded_len<S: Machine>(len: usize) -> usize {
    let rest = len % S::GROUP;
    if rest == 0 { len } else { len - rest + rest.next_power_of_two() }
}

/// A run, and what it works on.
pub struct Run<'a, 'f, 'p, S> {
    pub l: Wide<S>,
    pub passes: &'a [Pass],
    pub frame: &'a mut Frame<'f>,
    pub scalars: &'a [u32],
    /// For [`Micro::Test`].
    pub tested: &'a mut Masks,
    pub prefetcher: &'a mut Prefetcher<'p>,
}

impl<S: Machine> Run<'_, '_, '_, S> {
    /// Runs it on the first `len` chunks.
    #[inline(always)]
    pub fn on(&mut self, len: usize) {
        let padded = padded_len::<S>(len);
        let whole = padded - padded % S::GROUP;
        for (size, starts) in [(S::GROUP, 0..whole), (padded - whole, whole..padded)] {
            match size {
                _ if starts.is_empty() => {}
                16 if const { S::GROUP >= 16 } => self.on_groups::<16>(starts),
                8 if const { S::GROUP >= 8 } => self.on_groups::<8>(starts),
                4 if const { S::GROUP >= 4 } => self.on_groups::<4>(starts),
                1 => self.on_groups::<1>(starts),
                _ => self.on_groups::<2>(starts),
            }
        }
    }

    #[inline(never)]
    fn on_groups<const N: usize>(&mut self, chunks: Range<usize>) {
        let l = self.l;
        vectorized!(l, {
            let (passes, places, scalars) = (self.passes, self.frame.places, self.scalars);
            let prefetcher = &mut *self.prefetcher;
            let words = Cell::from_mut(self.frame.words).as_slice_of_cells();
            let (mut accumulator, mut start) = ([l.int(0); N], chunks.start);
            while start < chunks.end {
                let group = Group { l, words: &words[start * LANES..], places, scalars };
                let masks = &mut self.tested[start..];
                for pass in passes {
                    prefetcher.step(l);
                    step(group, &mut accumulator, pass, masks);
                }
                start += N;
            }
        })
    }
}
