//! The table of operations: the one place where each gets its type, its cost and its meaning.

use crate::lanes::{Lanes, Single};
use crate::{Type, maths};

/// An operation as a type, so that a back end can compile a loop for it alone.
pub trait Operation: 'static {
    /// How many operands it reads.
    const ARITY: usize;

    /// Its meaning, on the bits of its operands. Those past [`Self::ARITY`] are ignored.
    fn apply<L: Lanes>(l: L, operands: [L::I; 3]) -> L::I;
}

/// Something to do with the [`Operation`] of an [`Op`] that is known only at run time.
pub trait Visitor {
    /// What it gives.
    type Output;

    /// Does it.
    fn visit<O: Operation>(self) -> Self::Output;
}

/// Converts between stored bits and the type that a meaning is written in. `Any` is whatever type the operation's
/// other `Any`s have.
macro_rules! typed {
    (Float) => {
        Some(Type::Float)
    };
    (Int) => {
        Some(Type::Int)
    };
    (Bool) => {
        Some(Type::Bool)
    };
    (Any) => {
        None
    };
    (read Float $l:ident $bits:expr) => {
        $l.as_float($bits)
    };
    (read Bool $l:ident $bits:expr) => {
        $l.as_mask($bits)
    };
    (read $other:ident $l:ident $bits:expr) => {
        $bits
    };
    (write Float $l:ident $value:expr) => {
        $l.bits($value)
    };
    (write Bool $l:ident $value:expr) => {
        $l.mask_bits($value)
    };
    (write $other:ident $l:ident $value:expr) => {
        $value
    };
}

macro_rules! operations {
    ($l:ident; $($name:ident($($arg:ident: $type:ident),+) -> $result:ident, $cost:literal = $meaning:expr;)*) => {
        /// A pure operation on scalars.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Op {
            $(#[doc = concat!("`", stringify!($meaning), "`")] $name,)*
        }

        $(
            #[doc = concat!("[`Op::", stringify!($name), "`] as a type.")]
            pub struct $name;

            impl Operation for $name {
                const ARITY: usize = [$(stringify!($arg)),+].len();

                #[inline(always)]
                #[allow(unused_variables)]
                fn apply<L: Lanes>($l: L, [$($arg),+, ..]: [L::I; 3]) -> L::I {
                    $(let $arg = typed!(read $type $l $arg);)+
                    typed!(write $result $l $meaning)
                }
            }
        )*

        impl Op {
            /// Every operation.
            pub const ALL: &[Op] = &[$(Op::$name),*];

            /// The types of the operands and of the result. All that are `None` have one type in any given use.
            pub fn signature(self) -> (&'static [Option<Type>], Option<Type>) {
                match self {
                    $(Op::$name => (&[$(typed!($type)),+], typed!($result)),)*
                }
            }

            /// Roughly the processor cycles that it takes for sixteen lanes.
            pub fn cost(self) -> u32 {
                match self {
                    $(Op::$name => $cost,)*
                }
            }

            /// Hands this operation's type to `visitor`.
            #[inline(always)]
            pub fn visit<V: Visitor>(self, visitor: V) -> V::Output {
                match self {
                    $(Op::$name => visitor.visit::<$name>(),)*
                }
            }
        }
    };
}

operations! { l;
    Add(a: Float, b: Float) -> Float, 1 = a + b;
    Sub(a: Float, b: Float) -> Float, 1 = a - b;
    Mul(a: Float, b: Float) -> Float, 1 = a * b;
    Div(a: Float, b: Float) -> Float, 6 = a / b;
    Min(a: Float, b: Float) -> Float, 1 = l.min(a, b);
    Max(a: Float, b: Float) -> Float, 1 = l.max(a, b);
    Neg(a: Float) -> Float, 1 = -a;
    Abs(a: Float) -> Float, 1 = l.abs(a);
    Floor(a: Float) -> Float, 1 = l.floor(a);
    Ceil(a: Float) -> Float, 1 = l.ceil(a);
    Round(a: Float) -> Float, 1 = l.round(a);
    Sqrt(a: Float) -> Float, 9 = l.sqrt(a);

    Sin(a: Float) -> Float, 22 = maths::sin_cos(l, a)[0];
    Cos(a: Float) -> Float, 22 = maths::sin_cos(l, a)[1];
    Tan(a: Float) -> Float, 28 = maths::tan(l, a);
    Asin(a: Float) -> Float, 22 = maths::asin(l, a);
    Acos(a: Float) -> Float, 22 = maths::acos(l, a);
    Atan(a: Float) -> Float, 22 = maths::atan2(l, a, l.float(1.0));
    Atan2(y: Float, x: Float) -> Float, 26 = maths::atan2(l, y, x);
    Exp(a: Float) -> Float, 16 = maths::exp(l, a);
    Exp2(a: Float) -> Float, 14 = maths::exp2(l, a);
    Log(a: Float) -> Float, 20 = maths::log(l, a);
    Log2(a: Float) -> Float, 20 = maths::log2(l, a);
    Pow(base: Float, exponent: Float) -> Float, 60 = maths::pow(l, base, exponent);

    Lt(a: Float, b: Float) -> Bool, 1 = l.lt(a, b);
    Le(a: Float, b: Float) -> Bool, 1 = l.le(a, b);
    Eq(a: Float, b: Float) -> Bool, 1 = l.eq(a, b);

    IAdd(a: Int, b: Int) -> Int, 1 = l.iadd(a, b);
    ISub(a: Int, b: Int) -> Int, 1 = l.isub(a, b);
    IMul(a: Int, b: Int) -> Int, 2 = l.imul(a, b);
    IDiv(a: Int, b: Int) -> Int, 24 = l.idiv(a, b);
    Shl(a: Int, by: Int) -> Int, 2 = l.shl_each(a, by & l.int(31));
    Shr(a: Int, by: Int) -> Int, 2 = l.shr_each(a, by & l.int(31));
    ILt(a: Int, b: Int) -> Bool, 1 = l.ilt(a, b);
    IEq(a: Int, b: Int) -> Bool, 1 = l.ieq(a, b);

    And(a: Any, b: Any) -> Any, 1 = a & b;
    Or(a: Any, b: Any) -> Any, 1 = a | b;
    Xor(a: Any, b: Any) -> Any, 1 = a ^ b;
    Not(a: Any) -> Any, 1 = !a;
    Select(test: Bool, yes: Any, no: Any) -> Any, 2 = l.bits(l.select(test, l.as_float(yes), l.as_float(no)));

    ToInt(a: Float) -> Int, 2 = l.to_int(a);
    ToFloat(a: Int) -> Float, 1 = l.to_float(a);
    // The bits of a NaN differ between processors, so they must not show.
    ToBits(a: Float) -> Int, 3 = l.bits(l.select(l.eq(a, a), a, l.float(f32::NAN)));
    FromBits(a: Int) -> Float, 1 = l.as_float(a);
}

pub use maths::sin_cos;

impl Op {
    /// How many operands it reads.
    pub fn arity(self) -> usize {
        self.signature().0.len()
    }

    /// Whether its two operands may change places.
    pub fn commutes(self) -> bool {
        use Op::*;
        matches!(self, Add | Mul | Eq | IAdd | IMul | IEq | And | Or | Xor)
    }

    /// Applies it on any back end.
    #[inline(always)]
    pub fn apply<L: Lanes>(self, lanes: L, operands: [L::I; 3]) -> L::I {
        struct Apply<L: Lanes>(L, [L::I; 3]);
        impl<L: Lanes> Visitor for Apply<L> {
            type Output = L::I;

            #[inline(always)]
            fn visit<O: Operation>(self) -> L::I {
                O::apply(self.0, self.1)
            }
        }
        self.visit(Apply(lanes, operands))
    }

    /// Applies it to single words.
    pub fn evaluate(self, operands: [u32; 3]) -> u32 {
        self.apply(Single, operands.map(u32::cast_signed)).cast_unsigned()
    }
}
