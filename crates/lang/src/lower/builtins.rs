//! The table of built-in functions. Adding one is adding a line.

use pixelbend_ir::image::Filter;
use pixelbend_ir::{Builder, DataType, Op, Scalar, Shape, Value, slots};

use super::operator::compare;
use super::{Typed, region};
use crate::ast::Ty;
use Meaning::{Each, Primitive, Sample, Whole};
use Pattern::*;

/// What an argument or a result may be. All the generic ones in a signature have one shape.
#[derive(Clone, Copy, PartialEq)]
pub enum Pattern {
    /// A float or a vector of floats.
    Floats,
    /// The same, or one float to spread over it.
    Spread,
    /// Floats or ints.
    Numbers,
    /// Any scalar or vector.
    Values,
    Bools,
    Matrix,
    Image,
    Is(Ty),
}

#[derive(Clone, Copy)]
pub enum Meaning {
    /// An operation on each component.
    Primitive(Op),
    /// A function of each component.
    Each(fn(&mut Builder, &[Value]) -> Value),
    Whole(fn(&mut Builder, &[&[Value]]) -> Vec<Value>),
    Sample(Filter),
    /// Uniforms that describe an image: the first of them for an input's index, and how to use them.
    Property(fn(u32) -> u32, fn(&mut Builder, [Value; 4]) -> Vec<Value>),
}

pub struct Builtin {
    pub name: &'static str,
    pub parameters: &'static [Pattern],
    pub result: Pattern,
    pub meaning: Meaning,
}

const fn floats(len: u8) -> Pattern {
    Is(Ty::Data(DataType::vector(Scalar::Float, len)))
}

const REGION: Pattern = Is(Ty::Region);

macro_rules! builtins {
    ($($name:literal($($parameter:expr),*) -> $result:expr => $meaning:expr;)*) => {
        pub const BUILTINS: &[Builtin] =
            &[$(Builtin { name: $name, parameters: &[$($parameter),*], result: $result, meaning: $meaning }),*];
    };
}

builtins! {
    "radians"(Floats) -> Floats => Each(|b, x| scale(b, x[0], std::f64::consts::PI / 180.0));
    "degrees"(Floats) -> Floats => Each(|b, x| scale(b, x[0], 180.0 / std::f64::consts::PI));
    "sin"(Floats) -> Floats => Primitive(Op::Sin);
    "cos"(Floats) -> Floats => Primitive(Op::Cos);
    "tan"(Floats) -> Floats => Primitive(Op::Tan);
    "asin"(Floats) -> Floats => Primitive(Op::Asin);
    "acos"(Floats) -> Floats => Primitive(Op::Acos);
    "atan"(Floats) -> Floats => Primitive(Op::Atan);
    "atan"(Floats, Floats) -> Floats => Primitive(Op::Atan2);
    "pow"(Floats, Spread) -> Floats => Primitive(Op::Pow);
    "exp"(Floats) -> Floats => Primitive(Op::Exp);
    "exp2"(Floats) -> Floats => Primitive(Op::Exp2);
    "log"(Floats) -> Floats => Primitive(Op::Log);
    "log2"(Floats) -> Floats => Primitive(Op::Log2);
    "sqrt"(Floats) -> Floats => Primitive(Op::Sqrt);
    "inverseSqrt"(Floats) -> Floats => Each(|b, x| b.inverse_sqrt(x[0]));
    "abs"(Floats) -> Floats => Primitive(Op::Abs);
    "sign"(Floats) -> Floats => Each(|b, x| b.sign(x[0]));
    "floor"(Floats) -> Floats => Primitive(Op::Floor);
    "ceil"(Floats) -> Floats => Primitive(Op::Ceil);
    "fract"(Floats) -> Floats => Each(|b, x| b.fract(x[0]));
    "mod"(Floats, Spread) -> Floats => Each(|b, x| b.modulo(x[0], x[1]));
    "min"(Spread, Spread) -> Floats => Primitive(Op::Min);
    "max"(Spread, Spread) -> Floats => Primitive(Op::Max);
    "step"(Spread, Floats) -> Floats => Each(|b, x| b.step(x[0], x[1]));
    "clamp"(Floats, Spread, Spread) -> Floats => Each(|b, x| b.clamp(x[0], x[1], x[2]));
    "mix"(Floats, Floats, Spread) -> Floats => Each(|b, x| b.mix(x[0], x[1], x[2]));
    "smoothStep"(Spread, Spread, Floats) -> Floats => Each(|b, x| b.smooth_step(x[0], x[1], x[2]));

    "length"(Floats) -> floats(1) => Whole(|b, x| vec![b.length(x[0])]);
    "distance"(Floats, Floats) -> floats(1) => Whole(|b, x| vec![b.distance(x[0], x[1])]);
    "dot"(Floats, Floats) -> floats(1) => Whole(|b, x| vec![b.dot(x[0], x[1])]);
    "cross"(floats(3), floats(3)) -> floats(3) => Whole(|b, x| b.cross(x[0], x[1]));
    "normalize"(Floats) -> Floats => Whole(|b, x| b.normalize(x[0]));
    "matrixCompMult"(Matrix, Matrix) -> Matrix => Primitive(Op::Mul);

    "lessThan"(Numbers, Numbers) -> Bools => Each(|b, x| compare(b, "<", x[0], x[1]));
    "lessThanEqual"(Numbers, Numbers) -> Bools => Each(|b, x| compare(b, "<=", x[0], x[1]));
    "greaterThan"(Numbers, Numbers) -> Bools => Each(|b, x| compare(b, ">", x[0], x[1]));
    "greaterThanEqual"(Numbers, Numbers) -> Bools => Each(|b, x| compare(b, ">=", x[0], x[1]));
    "equal"(Values, Values) -> Bools => Each(|b, x| compare(b, "==", x[0], x[1]));
    "notEqual"(Values, Values) -> Bools => Each(|b, x| compare(b, "!=", x[0], x[1]));
    "any"(Bools) -> Is(Ty::BOOL) => Whole(|b, x| vec![b.reduce(Op::Or, x[0])]);
    "all"(Bools) -> Is(Ty::BOOL) => Whole(|b, x| vec![b.reduce(Op::And, x[0])]);
    "not"(Bools) -> Bools => Primitive(Op::Not);

    "outCoord"() -> floats(2) => Whole(|b, _| b.out_coord().to_vec());
    "sample"(Image, floats(2)) -> Floats => Sample(Filter::Linear);
    "sampleLinear"(Image, floats(2)) -> Floats => Sample(Filter::Linear);
    "sampleNearest"(Image, floats(2)) -> Floats => Sample(Filter::Nearest);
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
}

fn scale(b: &mut Builder, x: Value, factor: f64) -> Value {
    let factor = b.float(factor as f32);
    b.op(Op::Mul, &[x, factor])
}

impl Builtin {
    /// The types of the parameters and of the result, if it can take these arguments.
    pub fn instantiate(&self, arguments: &[Typed]) -> Option<(Vec<Ty>, Ty)> {
        let generic = || self.parameters.iter().zip(arguments).filter(|(pattern, _)| !matches!(pattern, Is(_)));
        let given = || generic().filter_map(|(_, argument)| argument.ty.data());
        let widest = match arguments.first().map(|first| first.ty) {
            Some(Ty::Image(channels)) => DataType::vector(Scalar::Float, channels),
            _ => given().max_by_key(|ty| ty.components()).unwrap_or(DataType::FLOAT),
        };
        let is_vector = matches!(widest.shape, Shape::Vector(_));
        let common = if given().any(|ty| ty.scalar == Scalar::Float) { Scalar::Float } else { widest.scalar };
        let resolve = |pattern: Pattern, found: Ty| match pattern {
            Is(ty) => Some(ty),
            Image => matches!(found, Ty::Image(_)).then_some(found),
            Matrix => (!is_vector).then_some(Ty::Data(widest)),
            _ if !is_vector => None,
            Spread if found.fits(Ty::FLOAT) => Some(Ty::FLOAT),
            Floats | Spread => Some(Ty::Data(widest.of(Scalar::Float))),
            Numbers if common == Scalar::Bool => None,
            Numbers | Values => Some(Ty::Data(widest.of(common))),
            Bools => Some(Ty::Data(widest.of(Scalar::Bool))),
        };
        let parameter =
            |(&pattern, argument): (&Pattern, &Typed)| resolve(pattern, argument.ty).filter(|&ty| argument.ty.fits(ty));
        let parameters = self.parameters.iter().zip(arguments).map(parameter).collect::<Option<_>>()?;
        (arguments.len() == self.parameters.len()).then_some((parameters, resolve(self.result, Ty::Void)?))
    }

    pub fn signature(&self) -> String {
        let describe = |pattern: &Pattern| match pattern {
            Floats => "floatN".into(),
            Spread => "floatN or float".into(),
            Numbers => "floatN or intN".into(),
            Values => "floatN, intN or boolN".into(),
            Bools => "boolN".into(),
            Matrix => "floatNxN".into(),
            Image => "imageN".into(),
            Is(ty) => ty.to_string(),
        };
        format!("`{}({})`", self.name, self.parameters.iter().map(describe).collect::<Vec<_>>().join(", "))
    }
}
