//! The tables of built-in functions. Adding one is adding a line. `shader/library.glsl` has GLSL's rarer ones.

use pixelbend_ir::image::Filter;
use pixelbend_ir::{Builder, DataType, Op, Scalar, Value, slots};

use super::Builtin;
use super::Meaning::{self, Derivative, Each, Primitive, Sample, Texture, Whole};
use super::Pattern::{self, *};
use crate::lower::operator::{compare, compare_unsigned};
use crate::lower::region;
use crate::types::Ty;

const FLOATS: Pattern = Vector(Scalar::Float);
const INTS: Pattern = Vector(Scalar::Int);
const UINTS: Pattern = Vector(Scalar::Uint);
const BOOLS: Pattern = Vector(Scalar::Bool);
const SPREAD: Pattern = Spread(Scalar::Float);
const INT_SPREAD: Pattern = Spread(Scalar::Int);
const UINT_SPREAD: Pattern = Spread(Scalar::Uint);
const REGION: Pattern = Is(Ty::Region);

const fn floats(len: u8) -> Pattern {
    Is(Ty::vector(Scalar::Float, len))
}

macro_rules! builtins {
    ($($name:literal($($parameter:expr),*) -> $result:expr => $meaning:expr;)*) => {
        &[$(Builtin { name: $name, parameters: &[$($parameter),*], result: $result, meaning: $meaning }),*]
    };
}

pub const COMMON: &[Builtin] = builtins! {
    "radians"(FLOATS) -> FLOATS => Each(|b, x| scale(b, x[0], std::f64::consts::PI / 180.0));
    "degrees"(FLOATS) -> FLOATS => Each(|b, x| scale(b, x[0], 180.0 / std::f64::consts::PI));
    "sin"(FLOATS) -> FLOATS => Primitive(Op::Sin);
    "cos"(FLOATS) -> FLOATS => Primitive(Op::Cos);
    "tan"(FLOATS) -> FLOATS => Primitive(Op::Tan);
    "asin"(FLOATS) -> FLOATS => Primitive(Op::Asin);
    "acos"(FLOATS) -> FLOATS => Primitive(Op::Acos);
    "atan"(FLOATS) -> FLOATS => Primitive(Op::Atan);
    "atan"(FLOATS, FLOATS) -> FLOATS => Primitive(Op::Atan2);
    "pow"(FLOATS, SPREAD) -> FLOATS => Primitive(Op::Pow);
    "exp"(FLOATS) -> FLOATS => Primitive(Op::Exp);
    "exp2"(FLOATS) -> FLOATS => Primitive(Op::Exp2);
    "log"(FLOATS) -> FLOATS => Primitive(Op::Log);
    "log2"(FLOATS) -> FLOATS => Primitive(Op::Log2);
    "sqrt"(FLOATS) -> FLOATS => Primitive(Op::Sqrt);
    "abs"(FLOATS) -> FLOATS => Primitive(Op::Abs);
    "sign"(FLOATS) -> FLOATS => Each(|b, x| b.sign(x[0]));
    "floor"(FLOATS) -> FLOATS => Primitive(Op::Floor);
    "ceil"(FLOATS) -> FLOATS => Primitive(Op::Ceil);
    "fract"(FLOATS) -> FLOATS => Each(|b, x| b.fract(x[0]));
    "mod"(FLOATS, SPREAD) -> FLOATS => Each(|b, x| b.modulo(x[0], x[1]));
    "min"(SPREAD, SPREAD) -> FLOATS => Primitive(Op::Min);
    "max"(SPREAD, SPREAD) -> FLOATS => Primitive(Op::Max);
    "step"(SPREAD, FLOATS) -> FLOATS => Each(|b, x| b.step(x[0], x[1]));
    "mix"(FLOATS, FLOATS, SPREAD) -> FLOATS => Each(|b, x| b.mix(x[0], x[1], x[2]));
    "length"(FLOATS) -> floats(1) => Whole(|b, x| vec![b.length(x[0])]);
    "distance"(FLOATS, FLOATS) -> floats(1) => Whole(|b, x| vec![b.distance(x[0], x[1])]);
    "dot"(FLOATS, FLOATS) -> floats(1) => Whole(|b, x| vec![b.dot(x[0], x[1])]);
    "cross"(floats(3), floats(3)) -> floats(3) => Whole(|b, x| b.cross(x[0], x[1]));
    "normalize"(FLOATS) -> FLOATS => Whole(|b, x| b.normalize(x[0]));
    "matrixCompMult"(Matrix, Matrix) -> Matrix => Primitive(Op::Mul);
    "lessThan"(Numbers, Numbers) -> BOOLS => Each(|b, x| compare(b, "<", x[0], x[1]));
    "lessThanEqual"(Numbers, Numbers) -> BOOLS => Each(|b, x| compare(b, "<=", x[0], x[1]));
    "greaterThan"(Numbers, Numbers) -> BOOLS => Each(|b, x| compare(b, ">", x[0], x[1]));
    "greaterThanEqual"(Numbers, Numbers) -> BOOLS => Each(|b, x| compare(b, ">=", x[0], x[1]));
    "equal"(Values, Values) -> BOOLS => Each(|b, x| compare(b, "==", x[0], x[1]));
    "notEqual"(Values, Values) -> BOOLS => Each(|b, x| compare(b, "!=", x[0], x[1]));
    "any"(BOOLS) -> Is(Ty::BOOL) => Whole(|b, x| vec![b.reduce(Op::Or, x[0])]);
    "all"(BOOLS) -> Is(Ty::BOOL) => Whole(|b, x| vec![b.reduce(Op::And, x[0])]);
    "not"(BOOLS) -> BOOLS => Primitive(Op::Not);
};

pub const PIXEL_BENDER: &[Builtin] = builtins! {
    "inverseSqrt"(FLOATS) -> FLOATS => Each(|b, x| b.inverse_sqrt(x[0]));
    "clamp"(FLOATS, SPREAD, SPREAD) -> FLOATS => Each(|b, x| b.clamp(x[0], x[1], x[2]));
    "smoothStep"(SPREAD, SPREAD, FLOATS) -> FLOATS => Each(|b, x| b.smooth_step(x[0], x[1], x[2]));
    "outCoord"() -> floats(2) => Whole(|b, _| b.out_coord().to_vec());
    "sample"(Image, floats(2)) -> FLOATS => Sample(Filter::Linear);
    "sampleLinear"(Image, floats(2)) -> FLOATS => Sample(Filter::Linear);
    "sampleNearest"(Image, floats(2)) -> FLOATS => Sample(Filter::Nearest);
    "pixelSize"(Is(Ty::ImageRef)) -> floats(2) => Meaning::Property(slots::pixel_size, |_, size| size[..2].to_vec());
    "pixelAspectRatio"(Is(Ty::ImageRef)) -> floats(1) =>
        Meaning::Property(slots::pixel_size, |b, size| vec![b.op(Op::Div, &size[..2])]);
    "dod"(Is(Ty::ImageRef)) -> REGION => Meaning::Property(slots::domain, |_, bounds| bounds.to_vec());
    "everywhere"() -> REGION => Whole(|b, _| region::everywhere(b));
    "nowhere"() -> REGION => Whole(|b, _| vec![b.float(0.0); 4]);
    "bounds"(REGION) -> floats(4) => Whole(|_, x| x[0].to_vec());
    "isEmpty"(REGION) -> Is(Ty::BOOL) => Whole(|b, x| vec![region::is_empty(b, x[0])]);
    "union"(REGION, REGION) -> REGION => Whole(|b, x| region::union(b, x[0], x[1]));
    "intersect"(REGION, REGION) -> REGION => Whole(|b, x| region::intersect(b, x[0], x[1]));
    "outset"(REGION, floats(2)) -> REGION => Whole(|b, x| region::resize(b, x[0], x[1], [Op::Sub, Op::Add]));
    "inset"(REGION, floats(2)) -> REGION => Whole(|b, x| region::resize(b, x[0], x[1], [Op::Add, Op::Sub]));
    "transform"(Is(Ty::Data(DataType::matrix(2))), REGION) -> REGION => Whole(|b, x| region::transform(b, x[0], x[1]));
    "transform"(Is(Ty::Data(DataType::matrix(3))), REGION) -> REGION => Whole(|b, x| region::transform(b, x[0], x[1]));
};

/// The first that fits is taken, so ints come before what they convert to.
pub const GLSL: &[Builtin] = builtins! {
    "abs"(INTS) -> INTS => Each(|b, x| { let (zero, negated) = (b.int(0), b.with_int(Op::IMul, x[0], -1)); pick(b, compare, "<", [x[0], zero], [negated, x[0]]) });
    "sign"(INTS) -> INTS => Each(|b, x| { let bounds = [-1, 1].map(|bound| b.int(bound)); clamp(b, compare, &[x[0], bounds[0], bounds[1]]) });
    "min"(INTS, INT_SPREAD) -> INTS => Each(|b, x| pick(b, compare, "<", [x[0], x[1]], [x[0], x[1]]));
    "min"(UINTS, UINT_SPREAD) -> UINTS => Each(|b, x| pick(b, compare_unsigned, "<", [x[0], x[1]], [x[0], x[1]]));
    "max"(INTS, INT_SPREAD) -> INTS => Each(|b, x| pick(b, compare, ">", [x[0], x[1]], [x[0], x[1]]));
    "max"(UINTS, UINT_SPREAD) -> UINTS => Each(|b, x| pick(b, compare_unsigned, ">", [x[0], x[1]], [x[0], x[1]]));
    "clamp"(INTS, INT_SPREAD, INT_SPREAD) -> INTS => Each(|b, x| clamp(b, compare, x));
    "clamp"(UINTS, UINT_SPREAD, UINT_SPREAD) -> UINTS => Each(|b, x| clamp(b, compare_unsigned, x));
    "clamp"(FLOATS, SPREAD, SPREAD) -> FLOATS => Each(|b, x| { let raised = b.op(Op::Max, &x[..2]); b.op(Op::Min, &[raised, x[2]]) });
    "mix"(Values, Values, BOOLS) -> Values => Each(|b, x| b.op(Op::Select, &[x[2], x[1], x[0]]));
    "smoothstep"(SPREAD, SPREAD, FLOATS) -> FLOATS => Each(|b, x| b.smooth_step(x[0], x[1], x[2]));
    "inversesqrt"(FLOATS) -> FLOATS => Each(|b, x| b.inverse_sqrt(x[0]));
    "round"(FLOATS) -> FLOATS => Primitive(Op::Round);
    "roundEven"(FLOATS) -> FLOATS => Primitive(Op::Round);
    "isnan"(FLOATS) -> BOOLS => Each(|b, x| compare(b, "!=", x[0], x[0]));
    "isinf"(FLOATS) -> BOOLS => Each(|b, x| { let size = b.op(Op::Abs, x); b.with_float(Op::Eq, size, f32::INFINITY) });
    "floatBitsToInt"(FLOATS) -> INTS => Primitive(Op::ToBits);
    "floatBitsToUint"(FLOATS) -> UINTS => Primitive(Op::ToBits);
    "intBitsToFloat"(INTS) -> FLOATS => Primitive(Op::FromBits);
    "uintBitsToFloat"(UINTS) -> FLOATS => Primitive(Op::FromBits);

    "lessThan"(Unsigned, Unsigned) -> BOOLS => Each(|b, x| compare_unsigned(b, "<", x[0], x[1]));
    "lessThanEqual"(Unsigned, Unsigned) -> BOOLS => Each(|b, x| compare_unsigned(b, "<=", x[0], x[1]));
    "greaterThan"(Unsigned, Unsigned) -> BOOLS => Each(|b, x| compare_unsigned(b, ">", x[0], x[1]));
    "greaterThanEqual"(Unsigned, Unsigned) -> BOOLS => Each(|b, x| compare_unsigned(b, ">=", x[0], x[1]));

    "transpose"(Matrix) -> Transposed => Meaning::Transpose;
    "outerProduct"(AnyLength, AnyLength) -> OuterProduct => Whole(|b, x| b.matrix_product(x[0], x[1], 1));

    "dFdx"(FLOATS) -> FLOATS => Derivative(0);
    "dFdy"(FLOATS) -> FLOATS => Derivative(1);
    "gl_sample"(Image, floats(2)) -> floats(4) => Texture(|this, image, at| this.texture(image, at));
    "gl_fetch"(Image, Is(Ty::vector(Scalar::Int, 2))) -> floats(4) => Texture(|this, image, at| this.texel(image, at));
    "gl_size"(Image) -> floats(2) => Texture(|this, image, _| this.texture_size(image).to_vec());
    "gl_extent"(Image) -> floats(3) => Texture(|this, image, _| this.layered_size(image));
    "gl_traits"(Image) -> Is(Ty::vector(Scalar::Int, 3)) => Texture(|this, image, _| this.traits(image));
    "gl_atlas"(Image, floats(2)) -> floats(4) => Texture(|this, image, at| this.in_atlas(image, at));
};

type Comparison = fn(&mut Builder, &str, Value, Value) -> Value;

fn pick(
    b: &mut Builder,
    compare: Comparison,
    operator: &str,
    [left, right]: [Value; 2],
    [yes, no]: [Value; 2],
) -> Value {
    let holds = compare(b, operator, left, right);
    b.op(Op::Select, &[holds, yes, no])
}

fn clamp(b: &mut Builder, compare: Comparison, x: &[Value]) -> Value {
    let raised = pick(b, compare, ">", [x[0], x[1]], [x[0], x[1]]);
    pick(b, compare, "<", [raised, x[2]], [raised, x[2]])
}

fn scale(b: &mut Builder, x: Value, factor: f64) -> Value {
    b.with_float(Op::Mul, x, factor as f32)
}
