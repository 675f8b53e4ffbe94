//! Cheap operations on an accumulator.
//!
//! An addition takes less time than storing its result. So a run of cheap operations works on a group of chunks
//! that stay in the processor's registers, and only values that are used again go to memory.

use pixelbend_ir::lanes::Lanes;
use pixelbend_ir::op::{self, Op, Operation};

use super::frame::Frame;
use crate::code::{Operand, Scalar, Vector};
use crate::simd::{Chunk, Ints, Machine, Wide, vectorized};

/// Gives each lane of the accumulator a new value. `$i` is the chunk's place in the group.
macro_rules! each {
    ($acc:ident[$i:ident] = $value:expr) => {
        for $i in 0..N {
            $acc[$i] = $value;
        }
    };
}

macro_rules! micro_operations {
    (
        unary { $($unary:ident)* }
        binary { $($op:ident: $v:ident $s:ident $(, $v_first:ident $s_first:ident)?;)* }
    ) => {
        /// One step of a run. `V` and `S` stand for a vector and a scalar operand, on that side of the accumulator.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Micro {
            Load(Vector),
            Splat(Scalar),
            Store(Vector),
            /// Loads one byte of a packed sample.
            Unpack(Vector, u8),
            Square,
            /// These add a product. Both operations round, as they would alone.
            AddVV(Vector, Vector),
            AddVS(Vector, Scalar),
            AddByte(Vector, u8),
            AddByteV(Vector, u8, Vector),
            AddByteS(Vector, u8, Scalar),
            /// These choose by the accumulator.
            SelectVV(Vector, Vector),
            SelectVS(Vector, Scalar),
            SelectSV(Scalar, Vector),
            SelectSS(Scalar, Scalar),
            $($unary,)*
            $($v(Vector), $s(Scalar), $($v_first(Vector), $s_first(Scalar),)?)*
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

        /// Runs the operations on `N` chunks, for each of the first chunks in `starts`.
        #[inline(never)]
        #[allow(clippy::needless_range_loop)]
        fn run_groups<S: Machine, const N: usize>(l: Wide<S>, run: &[Micro], frame: &mut Frame, scalars: &[u32], starts: std::ops::Range<usize>) {
            vectorized!(l, {
                let width = frame.width;
                for start in starts.step_by(N) {
                    let chunks = &mut frame.chunks[start..];
                    let mut acc = [l.int(0); N];
                    macro_rules! vector {
                        ($register:expr) => { group::<N>(chunks, $register.0 as usize * width) };
                    }
                    macro_rules! scalar {
                        ($register:expr) => { l.int(scalars[$register.0 as usize].cast_signed()) };
                    }
                    for &micro in run {
                        match micro {
                            Micro::Load(v) => { let v = vector!(v); each!(acc[i] = l.load(&v[i])) }
                            Micro::Splat(s) => acc = [scalar!(s); N],
                            Micro::Store(v) => {
                                let v = &mut chunks[v.0 as usize * width..][..N];
                                for i in 0..N {
                                    l.store(acc[i], &mut v[i]);
                                }
                            }
                            Micro::Unpack(v, byte) => { let v = vector!(v); each!(acc[i] = unpack(l, &v[i], byte)) }
                            Micro::Square => each!(acc[i] = op::Mul::apply(l, [acc[i]; 3])),
                            Micro::AddVV(a, b) => {
                                let (a, b) = (vector!(a), vector!(b));
                                each!(acc[i] = add_product(l, acc[i], l.load(&a[i]), l.load(&b[i])))
                            }
                            Micro::AddVS(a, b) => {
                                let (a, b) = (vector!(a), scalar!(b));
                                each!(acc[i] = add_product(l, acc[i], l.load(&a[i]), b))
                            }
                            Micro::AddByte(a, byte) => {
                                let a = vector!(a);
                                each!(acc[i] = apply::<S, op::Add>(l, acc[i], unpack(l, &a[i], byte)))
                            }
                            Micro::AddByteV(a, byte, b) => {
                                let (a, b) = (vector!(a), vector!(b));
                                each!(acc[i] = add_product(l, acc[i], unpack(l, &a[i], byte), l.load(&b[i])))
                            }
                            Micro::AddByteS(a, byte, b) => {
                                let (a, b) = (vector!(a), scalar!(b));
                                each!(acc[i] = add_product(l, acc[i], unpack(l, &a[i], byte), b))
                            }
                            Micro::SelectVV(a, b) => {
                                let (a, b) = (vector!(a), vector!(b));
                                each!(acc[i] = choose(acc[i], l.load(&a[i]), l.load(&b[i])))
                            }
                            Micro::SelectVS(a, b) => {
                                let (a, b) = (vector!(a), scalar!(b));
                                each!(acc[i] = choose(acc[i], l.load(&a[i]), b))
                            }
                            Micro::SelectSV(a, b) => {
                                let (a, b) = (scalar!(a), vector!(b));
                                each!(acc[i] = choose(acc[i], a, l.load(&b[i])))
                            }
                            Micro::SelectSS(a, b) => {
                                let (a, b) = (scalar!(a), scalar!(b));
                                each!(acc[i] = choose(acc[i], a, b))
                            }
                            $(Micro::$unary => each!(acc[i] = op::$unary::apply(l, [acc[i]; 3])),)*
                            $(
                                Micro::$v(v) => { let v = vector!(v); each!(acc[i] = apply::<S, op::$op>(l, acc[i], l.load(&v[i]))) }
                                Micro::$s(s) => { let s = scalar!(s); each!(acc[i] = apply::<S, op::$op>(l, acc[i], s)) }
                                $(
                                    Micro::$v_first(v) => { let v = vector!(v); each!(acc[i] = apply::<S, op::$op>(l, l.load(&v[i]), acc[i])) }
                                    Micro::$s_first(s) => { let s = scalar!(s); each!(acc[i] = apply::<S, op::$op>(l, s, acc[i])) }
                                )?
                            )*
                        }
                    }
                }
            })
        }
    };
}

// An operation that is not listed here gets a loop of its own.
micro_operations! {
    unary { Neg Abs Floor Ceil Round Sqrt Not ToInt ToFloat }
    binary {
        Add: AddV AddS;
        Sub: SubV SubS, VSub SSub;
        Mul: MulV MulS;
        Div: DivV DivS, VDiv SDiv;
        Min: MinV MinS, VMin SMin;
        Max: MaxV MaxS, VMax SMax;
        Lt: LtV LtS, VLt SLt;
        Le: LeV LeS, VLe SLe;
        Eq: EqV EqS;
        IAdd: IAddV IAddS;
        ISub: ISubV ISubS, VISub SISub;
        IMul: IMulV IMulS;
        ILt: ILtV ILtS, VILt SILt;
        IEq: IEqV IEqS;
        And: AndV AndS;
        Or: OrV OrS;
        Xor: XorV XorS;
    }
}

const _: () = assert!(size_of::<Micro>() == 12);

#[inline(always)]
fn group<const N: usize>(chunks: &[Chunk], start: usize) -> &[Chunk] {
    &chunks[start..start + N]
}

#[inline(always)]
fn apply<S: Machine, O: Operation>(l: Wide<S>, a: Ints<S>, b: Ints<S>) -> Ints<S> {
    O::apply(l, [a, b, b])
}

#[inline(always)]
fn add_product<S: Machine>(l: Wide<S>, sum: Ints<S>, a: Ints<S>, b: Ints<S>) -> Ints<S> {
    l.bits(l.as_float(sum) + l.as_float(a) * l.as_float(b))
}

#[inline(always)]
fn unpack<S: Machine>(l: Wide<S>, words: &Chunk, byte: u8) -> Ints<S> {
    l.bits(l.unpack(l.load(words), byte))
}

/// A bool is all ones or all zeros, so choosing is logic.
#[inline(always)]
fn choose<S: Machine>(test: Ints<S>, yes: Ints<S>, no: Ints<S>) -> Ints<S> {
    test & yes | !test & no
}

/// The chunks that a run really works on when `len` are in use.
pub fn padded_len<S: Machine>(len: usize) -> usize {
    let rest = len % S::GROUP;
    if rest == 0 { len } else { len - rest + rest.next_power_of_two() }
}

#[inline(always)]
pub fn run<S: Machine>(l: Wide<S>, run: &[Micro], frame: &mut Frame, scalars: &[u32], len: usize) {
    let padded = padded_len::<S>(len);
    let whole = padded - padded % S::GROUP;
    for (size, starts) in [(S::GROUP, 0..whole), (padded - whole, whole..padded)] {
        match size {
            _ if starts.is_empty() => {}
            16 if S::GROUP >= 16 => run_groups::<S, 16>(l, run, frame, scalars, starts),
            8 if S::GROUP >= 8 => run_groups::<S, 8>(l, run, frame, scalars, starts),
            4 if S::GROUP >= 4 => run_groups::<S, 4>(l, run, frame, scalars, starts),
            1 => run_groups::<S, 1>(l, run, frame, scalars, starts),
            _ => run_groups::<S, 2>(l, run, frame, scalars, starts),
        }
    }
}
