//! Cheap operations on an accumulator.
//!
//! An addition takes less time than storing its result. So a run of cheap operations works on a group of chunks
//! at a time, and only values that are used again go to memory.

use pixelbend_ir::Op;

use crate::operand::{Byte, Operand, Scalar, Vector};

/// Hands the table of operations to a macro. One that is not listed here gets a loop of its own.
///
/// One that is `fused` is compiled for each way in which a pass can load and store around it, and one that is `plain`
/// only once.
macro_rules! micro_table {
    ($($then:ident)::+ $(, $last:ident)?) => {
        $($then)::+! {
            $($last)?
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
    };
}
pub(crate) use micro_table;

/// Hands the table on with one row for each [`Micro`].
macro_rules! flatten {
    (
        $then:ident
        unary { $($unary_how:ident $unary:ident;)* }
        binary { $($how:ident $op:ident: $v:ident $s:ident $(, $v_first:ident $s_first:ident)?;)* }
        others { $($others:tt)* }
    ) => {
        $then! {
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
    };
}
pub(crate) use flatten;

macro_rules! declare {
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
                    $(Self::$name$(($($field),+))? => false $($(|| $field.vector() == Some(register))+)?,)*
                }
            }
        }
    };
}

macro_rules! constructors {
    (
        unary { $($unary_how:ident $unary:ident;)* }
        binary { $($how:ident $op:ident: $v:ident $s:ident $(, $v_first:ident $s_first:ident)?;)* }
        others { $($others:tt)* }
    ) => {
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
}

micro_table!(flatten, declare);
micro_table!(constructors);
