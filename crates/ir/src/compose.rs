//! Built-ins that are made of several operations. Source and bytecode share them, and so round alike.

use crate::image::{Filter, Format};
use crate::{Builder, Expr, Op, Scalar, Type, Value, slots};

impl Builder {
    /// `N` float uniforms in a row.
    pub fn floats_at<const N: usize>(&mut self, slot: u32) -> [Value; N] {
        std::array::from_fn(|i| self.expr(Type::Float, Expr::Uniform(slot + i as u32)))
    }

    /// The centre of the output pixel, measured in pixels.
    pub fn pixel_centre(&mut self) -> [Value; 2] {
        [Expr::Column, Expr::Row].map(|axis| {
            let (whole, half) = (self.expr(Type::Int, axis), self.float(0.5));
            let corner = self.op(Op::ToFloat, &[whole]);
            self.op(Op::Add, &[corner, half])
        })
    }

    /// The same in world coordinates.
    pub fn out_coord(&mut self) -> [Value; 2] {
        let (centre, size) = (self.pixel_centre(), self.floats_at::<2>(slots::OUTPUT_PIXEL_SIZE));
        [0, 1].map(|axis| self.op(Op::Mul, &[centre[axis], size[axis]]))
    }

    /// The channels that an input with so many reads at a point in world coordinates.
    pub fn sample_world(&mut self, image: u32, channels: u8, filter: Filter, at: [Value; 2]) -> Vec<Value> {
        let size: [Value; 2] = self.floats_at(slots::pixel_size(image));
        let at = [0, 1].map(|axis| self.op(Op::Div, &[at[axis], size[axis]]));
        let rgba = self.sample(image, filter, at);
        Format::held(channels).iter().map(|&channel| rgba[channel]).collect()
    }

    /// Red, green, blue and alpha for an output of one to four channels.
    pub fn rgba(&mut self, channels: &[Value]) -> [Value; 4] {
        Format::expand(channels, self.float(1.0))
    }

    /// The bounds of the whole output, in world coordinates.
    pub fn frame_region(&mut self) -> Vec<Value> {
        let (bounds, size) = (self.floats_at::<4>(slots::FRAME), self.floats_at::<2>(slots::OUTPUT_PIXEL_SIZE));
        (0..4).map(|i| self.op(Op::Mul, &[bounds[i], size[i % 2]])).collect()
    }

    /// An empty region, or transparent black.
    pub fn four_zeros(&mut self) -> Vec<Value> {
        vec![self.float(0.0); 4]
    }

    /// What a byte keeps of a channel.
    pub fn as_byte(&mut self, channel: Value) -> Value {
        let [zero, one] = [0.0, 1.0].map(|number| self.float(number));
        let bounded = self.clamp(channel, zero, one);
        let scaled = self.with_float(Op::Mul, bounded, 255.0);
        let level = self.op(Op::Round, &[scaled]);
        self.with_float(Op::Mul, level, 1.0 / 255.0)
    }

    /// The function whose results `write` gives.
    pub fn function(write: impl FnOnce(&mut Self) -> Vec<Value>) -> crate::Function {
        let mut b = Self::default();
        let results = write(&mut b);
        b.finish(results)
    }

    /// Whether a float or an int is not zero.
    pub fn is_nonzero(&mut self, value: Value) -> Value {
        let zero = self.zero(self.type_of(value));
        let equal = self.equal(value, zero);
        self.op(Op::Not, &[equal])
    }

    /// Whether two scalars of one type are equal.
    pub fn equal(&mut self, a: Value, b: Value) -> Value {
        match self.type_of(a) {
            Type::Float => self.op(Op::Eq, &[a, b]),
            Type::Int => self.op(Op::IEq, &[a, b]),
            _ => {
                let differ = self.op(Op::Xor, &[a, b]);
                self.op(Op::Not, &[differ])
            }
        }
    }

    /// `a < b`, for floats or ints.
    pub fn less(&mut self, a: Value, b: Value) -> Value {
        self.op(if self.type_of(a) == Type::Float { Op::Lt } else { Op::ILt }, &[a, b])
    }

    /// `a <= b`, for floats or ints.
    pub fn less_or_equal(&mut self, a: Value, b: Value) -> Value {
        if self.type_of(a) == Type::Float {
            return self.op(Op::Le, &[a, b]);
        }
        let greater = self.op(Op::ILt, &[b, a]);
        self.op(Op::Not, &[greater])
    }

    /// A scalar as another type, by C's rules.
    pub fn convert(&mut self, value: Value, to: Type) -> Value {
        match (self.type_of(value), to) {
            (from, to) if from == to => value,
            (_, Type::Bool) => self.is_nonzero(value),
            (Type::Bool, _) => {
                let one = if to == Type::Float { self.float(1.0) } else { self.int(1) };
                let zero = self.zero(to);
                self.op(Op::Select, &[value, one, zero])
            }
            (_, Type::Float) => self.op(Op::ToFloat, &[value]),
            _ => self.op(Op::ToInt, &[value]),
        }
    }

    /// The same for the scalars of a language, which tell signed from unsigned.
    pub fn cast(&mut self, value: Value, from: Scalar, to: Scalar) -> Value {
        match (from, to) {
            (Scalar::Uint, Scalar::Float) => {
                let sixteen = self.int(16);
                let halves = [self.unsigned_shift(value, sixteen), self.with_int(Op::And, value, 0xffff)];
                let [high, low] = halves.map(|half| self.op(Op::ToFloat, &[half]));
                let high = self.with_float(Op::Mul, high, 65536.0);
                self.op(Op::Add, &[high, low])
            }
            (Scalar::Float, Scalar::Uint) => {
                let (is_small, rest) =
                    (self.with_float(Op::Lt, value, 2f32.powi(31)), self.with_float(Op::Sub, value, 2f32.powi(31)));
                let [small, rest] = [value, rest].map(|float| self.op(Op::ToInt, &[float]));
                let large = self.with_int(Op::Xor, rest, i32::MIN);
                self.op(Op::Select, &[is_small, small, large])
            }
            _ => self.convert(value, to.ir_type()),
        }
    }

    /// An operation whose second operand is a constant.
    pub fn with_float(&mut self, op: Op, a: Value, number: f32) -> Value {
        let number = self.float(number);
        self.op(op, &[a, number])
    }

    /// Likewise.
    pub fn with_int(&mut self, op: Op, a: Value, number: i32) -> Value {
        let number = self.int(number);
        self.op(op, &[a, number])
    }

    /// An int that compares with others of its kind as the `uint` does.
    pub fn unsigned_order(&mut self, a: Value) -> Value {
        self.with_int(Op::Xor, a, i32::MIN)
    }

    /// A `uint` shifted right.
    pub fn unsigned_shift(&mut self, a: Value, by: Value) -> Value {
        let top = self.int(i32::MIN);
        let (shifted, copies) = (self.op(Op::Shr, &[a, by]), self.op(Op::Shr, &[top, by]));
        let vacated = self.with_int(Op::Shl, copies, 1);
        let kept = self.op(Op::Not, &[vacated]);
        self.op(Op::And, &[shifted, kept])
    }

    /// The quotient of two `uint`s, and 0 where `b` is 0. Halving first keeps the division within signed range.
    pub fn unsigned_divide(&mut self, a: Value, b: Value) -> Value {
        let [zero, one] = [0, 1].map(|number| self.int(number));
        let (half, is_huge) = (self.unsigned_shift(a, one), self.less(b, zero));
        let quotient = self.op(Op::IDiv, &[half, b]);
        let doubled = self.op(Op::Shl, &[quotient, one]);
        let nearly = self.op(Op::Select, &[is_huge, zero, doubled]);
        let taken = self.op(Op::IMul, &[nearly, b]);
        let rest = self.op(Op::ISub, &[a, taken]);
        let [rest, divisor] = [rest, b].map(|uint| self.unsigned_order(uint));
        let tests = [self.less_or_equal(divisor, rest), self.is_nonzero(b)];
        let fits_again = self.op(Op::And, &tests);
        let more = self.convert(fits_again, Type::Int);
        self.op(Op::IAdd, &[nearly, more])
    }

    /// `op` over one or more values, from the left.
    pub fn reduce(&mut self, op: Op, values: &[Value]) -> Value {
        values[1..].iter().fold(values[0], |result, &value| self.op(op, &[result, value]))
    }

    /// `1 / x`
    pub fn reciprocal(&mut self, x: Value) -> Value {
        let one = self.float(1.0);
        self.op(Op::Div, &[one, x])
    }

    /// `1 / sqrt(x)`
    pub fn inverse_sqrt(&mut self, x: Value) -> Value {
        let root = self.op(Op::Sqrt, &[x]);
        self.reciprocal(root)
    }

    /// `x - floor(x)`
    pub fn fract(&mut self, x: Value) -> Value {
        let whole = self.op(Op::Floor, &[x]);
        self.op(Op::Sub, &[x, whole])
    }

    /// `x - y * floor(x / y)`
    pub fn modulo(&mut self, x: Value, y: Value) -> Value {
        let quotient = self.op(Op::Div, &[x, y]);
        let whole = self.op(Op::Floor, &[quotient]);
        let multiple = self.op(Op::Mul, &[y, whole]);
        self.op(Op::Sub, &[x, multiple])
    }

    /// -1, 0 or 1, and 0 for NaN.
    pub fn sign(&mut self, x: Value) -> Value {
        let [minus_one, zero, one] = [-1.0, 0.0, 1.0].map(|number| self.float(number));
        let (negative, positive) = (self.less(x, zero), self.less(zero, x));
        let not_positive = self.op(Op::Select, &[negative, minus_one, zero]);
        self.op(Op::Select, &[positive, one, not_positive])
    }

    /// `x < edge ? 0 : 1`
    pub fn step(&mut self, edge: Value, x: Value) -> Value {
        let (below, zero, one) = (self.less(x, edge), self.float(0.0), self.float(1.0));
        self.op(Op::Select, &[below, zero, one])
    }

    /// `x > low ? min(x, high) : low`
    pub fn clamp(&mut self, x: Value, low: Value, high: Value) -> Value {
        let number = |value| self.constant(value).map(f32::from_bits);
        if number(low).zip(number(high)).is_some_and(|(low, high)| low < high) {
            let raised = self.op(Op::Max, &[x, low]);
            return self.op(Op::Min, &[raised, high]);
        }
        let (above, lowered) = (self.less(low, x), self.op(Op::Min, &[x, high]));
        self.op(Op::Select, &[above, lowered, low])
    }

    /// `a * (1 - t) + b * t`
    pub fn mix(&mut self, a: Value, b: Value, t: Value) -> Value {
        let one = self.float(1.0);
        let rest = self.op(Op::Sub, &[one, t]);
        self.dot(&[a, b], &[rest, t])
    }

    /// 0 up to `low`, 1 from `high`, and a Hermite curve between.
    pub fn smooth_step(&mut self, low: Value, high: Value, x: Value) -> Value {
        let [zero, one, two, three] = [0.0, 1.0, 2.0, 3.0].map(|number| self.float(number));
        let (offset, width) = (self.op(Op::Sub, &[x, low]), self.op(Op::Sub, &[high, low]));
        let share = self.op(Op::Div, &[offset, width]);
        let t = self.clamp(share, zero, one);
        let twice = self.op(Op::Mul, &[two, t]);
        let rest = self.op(Op::Sub, &[three, twice]);
        self.reduce(Op::Mul, &[t, t, rest])
    }

    /// The sum of the products, from the left.
    pub fn dot(&mut self, a: &[Value], b: &[Value]) -> Value {
        let products: Vec<_> = a.iter().zip(b).map(|(&a, &b)| self.op(Op::Mul, &[a, b])).collect();
        self.reduce(Op::Add, &products)
    }

    /// The Euclidean length.
    pub fn length(&mut self, v: &[Value]) -> Value {
        if let [scalar] = v {
            return self.op(Op::Abs, &[*scalar]);
        }
        let square = self.dot(v, v);
        self.op(Op::Sqrt, &[square])
    }

    /// The length of the difference.
    pub fn distance(&mut self, a: &[Value], b: &[Value]) -> Value {
        let difference: Vec<_> = a.iter().zip(b).map(|(&a, &b)| self.op(Op::Sub, &[a, b])).collect();
        self.length(&difference)
    }

    /// Each component over the length.
    pub fn normalize(&mut self, v: &[Value]) -> Vec<Value> {
        let length = self.length(v);
        v.iter().map(|&component| self.op(Op::Div, &[component, length])).collect()
    }

    /// The cross product of two vectors of three.
    pub fn cross(&mut self, a: &[Value], b: &[Value]) -> Vec<Value> {
        let component = |(i, j): (usize, usize)| {
            let products = [self.op(Op::Mul, &[a[i], b[j]]), self.op(Op::Mul, &[a[j], b[i]])];
            self.op(Op::Sub, &products)
        };
        [(1, 2), (2, 0), (0, 1)].map(component).to_vec()
    }

    /// The product of two matrices stored column by column, where `a` has `inner` columns and `b` as many rows. A
    /// vector is one row on the left and one column on the right.
    pub fn matrix_product(&mut self, a: &[Value], b: &[Value], inner: usize) -> Vec<Value> {
        let rows = a.len() / inner;
        let mut product = Vec::new();
        for column in b.chunks(inner) {
            for row in 0..rows {
                let row: Vec<_> = a[row..].iter().copied().step_by(rows).collect();
                product.push(self.dot(&row, column));
            }
        }
        product
    }
}
