//! Interval arithmetic: what can be known about a value without computing it.

use crate::image::PixelType;
use crate::{Op, Type};

/// A set that holds every result that a value can have. A bool is the int -1 or 0.
///
/// Rounding never reorders results, so bounds computed with the very same rounded operations are safe.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Range {
    /// No result that is a number is below this.
    pub low: f64,
    /// None is above this.
    pub high: f64,
    /// Whether it may be NaN.
    pub nan: bool,
    /// Whether it may be -0.0.
    pub negative_zero: bool,
}

const TRUE: Range = Range::between(-1.0, -1.0);
const FALSE: Range = Range::between(0.0, 0.0);

impl Range {
    /// Any float that is neither infinite nor NaN.
    pub const FINITE: Self = Self { negative_zero: true, ..Self::between(f32::MIN as f64, f32::MAX as f64) };

    /// Numbers from `low` to `high`, with neither NaN nor -0.0.
    pub const fn between(low: f64, high: f64) -> Self {
        Self { low, high, nan: false, negative_zero: false }
    }

    /// Any value of a type.
    pub const fn any(ty: Type) -> Self {
        match ty {
            Type::Int => Self::between(i32::MIN as f64, i32::MAX as f64),
            Type::Bool => Self::between(-1.0, 0.0),
            _ => Self { low: f64::NEG_INFINITY, high: f64::INFINITY, nan: true, negative_zero: true },
        }
    }

    /// One value.
    pub fn exactly(ty: Type, bits: u32) -> Self {
        let number = if ty == Type::Float { f32::from_bits(bits).into() } else { f64::from(bits.cast_signed()) };
        if number.is_nan() {
            return Self::any(ty);
        }
        Self { negative_zero: ty == Type::Float && bits == 1 << 31, ..Self::between(number, number) }
    }

    /// Any channel of any sample from an image of this type.
    pub fn of_samples(pixel_type: PixelType) -> Self {
        match pixel_type {
            PixelType::U8 | PixelType::U16 => Self::between(0.0, 1.0),
            PixelType::I16 => Self::between(-1.001, 1.001),
            PixelType::F32 => Self::any(Type::Float),
        }
    }

    /// The bits of its only member.
    pub fn constant(self, ty: Type) -> Option<u32> {
        (self.low == self.high && !self.nan && !self.negative_zero).then(|| match ty {
            Type::Float => (self.low as f32 + 0.0).to_bits(),
            _ => (self.low as i32).cast_unsigned(),
        })
    }

    /// A range that holds both.
    pub fn join(self, other: Self) -> Self {
        Self {
            low: self.low.min(other.low),
            high: self.high.max(other.high),
            nan: self.nan || other.nan,
            negative_zero: self.negative_zero || other.negative_zero,
        }
    }

    /// Whether every result is a number from `low` to `high`.
    pub fn within(self, low: f64, high: f64) -> bool {
        !self.nan && low <= self.low && self.high <= high
    }

    fn holds_zero(self) -> bool {
        self.low <= 0.0 && 0.0 <= self.high
    }

    fn may_be_signed(self) -> bool {
        self.low < 0.0 || self.negative_zero
    }

    fn may_be_infinite(self) -> bool {
        self.low.is_infinite() || self.high.is_infinite()
    }

    /// What `op` gives on these operands. `ty` is the type of its result.
    pub fn after(op: Op, ty: Type, [a, b, c]: [Self; 3]) -> Self {
        let any = Self::any(ty);
        let signed = a.may_be_signed() || b.may_be_signed();
        let floats = |low: f64, high: f64, nan: bool, signed: bool| Self {
            low,
            high,
            nan,
            negative_zero: signed && low <= 0.0 && 0.0 <= high,
        };
        let corners = |f: fn(f32, f32) -> f32, nan: bool, signed: bool| {
            let results = [(a.low, b.low), (a.low, b.high), (a.high, b.low), (a.high, b.high)]
                .map(|(a, b)| f64::from(f(a as f32, b as f32)));
            if results.iter().any(|result| result.is_nan()) {
                return any;
            }
            let (low, high) = extremes(results);
            floats(low, high, nan || a.nan || b.nan, signed)
        };
        let rising =
            |f: fn(f32) -> f32| floats(f(a.low as f32).into(), f(a.high as f32).into(), a.nan, a.may_be_signed());
        let integers = |f: fn(f64, f64) -> f64| {
            let (low, high) = extremes([f(a.low, b.low), f(a.low, b.high), f(a.high, b.low), f(a.high, b.high)]);
            Some(Self::between(low, high)).filter(|range| range.within(any.low, any.high)).unwrap_or(any)
        };
        let test = |always: bool, never: bool| match (always && !a.nan && !b.nan, never) {
            (true, _) => TRUE,
            (_, true) => FALSE,
            _ => any,
        };

        match op {
            Op::Add => corners(|a, b| a + b, false, a.negative_zero && b.negative_zero),
            Op::Sub => corners(|a, b| a - b, false, a.negative_zero),
            Op::Mul => {
                let zero_times_infinity =
                    a.holds_zero() && b.may_be_infinite() || b.holds_zero() && a.may_be_infinite();
                corners(|a, b| a * b, zero_times_infinity, signed)
            }
            Op::Div if !b.holds_zero() => corners(|a, b| a / b, false, signed),
            // Both give `b` when either operand is NaN.
            Op::Min | Op::Max => {
                let pick = if op == Op::Min { f64::min } else { f64::max };
                let picked =
                    floats(pick(a.low, b.low), pick(a.high, b.high), b.nan, a.negative_zero || b.negative_zero);
                if a.nan { picked.join(b) } else { picked }
            }
            Op::Neg => floats(-a.high, -a.low, a.nan, true),
            Op::Abs => floats(a.low.max(-a.high).max(0.0), a.high.max(-a.low), a.nan, false),
            Op::Floor => rising(f32::floor),
            Op::Ceil => rising(f32::ceil),
            Op::Round => rising(f32::round_ties_even),
            Op::Sqrt => Self { nan: a.nan || a.low < 0.0, ..rising(|a| a.max(0.0).sqrt()) },
            Op::Sin | Op::Cos => floats(-1.0, 1.0, a.nan || a.may_be_infinite(), true),
            Op::Asin | Op::Acos | Op::Atan | Op::Atan2 => floats(-3.25, 3.25, true, true),
            Op::Exp | Op::Exp2 => floats(0.0, if a.high <= -1.0 { 1.0 } else { f64::INFINITY }, a.nan, false),
            Op::Lt | Op::ILt => test(a.high < b.low, a.low >= b.high),
            Op::Le => test(a.high <= b.low, a.low > b.high),
            Op::Eq | Op::IEq => test(a.low == b.high && a.high == b.low, a.high < b.low || b.high < a.low),
            Op::IAdd => integers(|a, b| a + b),
            Op::ISub => integers(|a, b| a - b),
            Op::IMul => integers(|a, b| a * b),
            Op::IDiv if !b.holds_zero() => integers(|a, b| (a / b).trunc()),
            Op::And if ty == Type::Bool => Self::between(a.low.max(b.low), a.high.max(b.high)),
            Op::Or if ty == Type::Bool => Self::between(a.low.min(b.low), a.high.min(b.high)),
            Op::Not => Self::between(-1.0 - a.high, -1.0 - a.low),
            Op::Select if a == TRUE => b,
            Op::Select if a == FALSE => c,
            Op::Select => b.join(c),
            Op::ToInt => {
                let cut = Self::between((a.low as i32).into(), (a.high as i32).into());
                if a.nan { cut.join(FALSE) } else { cut }
            }
            Op::ToFloat => Self::between((a.low as f32).into(), (a.high as f32).into()),
            _ => any,
        }
    }
}

fn extremes(numbers: [f64; 4]) -> (f64, f64) {
    (numbers.into_iter().fold(f64::INFINITY, f64::min), numbers.into_iter().fold(f64::NEG_INFINITY, f64::max))
}
