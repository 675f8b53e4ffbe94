//! What a built-in function takes, gives and means.

mod table;

use pixelbend_ir::image::Filter;
use pixelbend_ir::{Builder, DataType, Op, Scalar, Shape, Value};

use super::{Lowering, Typed};
use crate::types::{Language, Ty, common_scalar};
use Pattern::*;

/// What an argument or a result may be. All the generic ones in a signature have one shape.
#[derive(Clone, Copy, PartialEq)]
pub enum Pattern {
    /// One to four of a scalar.
    Vector(Scalar),
    /// The same, or just one to spread over it.
    Spread(Scalar),
    /// Floats or ints.
    Numbers,
    /// Uints, of which one at least was not an int.
    Unsigned,
    /// Any scalar or vector.
    Values,
    /// Two to four floats, whatever the other arguments have.
    AnyLength,
    Matrix,
    Transposed,
    OuterProduct,
    Image,
    Is(Ty<'static>),
}

#[derive(Clone, Copy)]
pub enum Meaning {
    /// An operation on each component.
    Primitive(Op),
    /// A function of each component.
    Each(fn(&mut Builder, &[Value]) -> Value),
    Whole(fn(&mut Builder, &[&[Value]]) -> Vec<Value>),
    Transpose,
    Sample(Filter),
    /// Uniforms that describe an image: the first of them for an input's index, and how to use them.
    Property(fn(u32) -> u32, fn(&mut Builder, [Value; 4]) -> Vec<Value>),
    /// A function of a shader's image and a coordinate.
    Texture(fn(&mut Lowering, u32, &[Value]) -> Vec<Value>),
    /// Along an axis.
    Derivative(usize),
}

pub struct Builtin {
    pub name: &'static str,
    pub parameters: &'static [Pattern],
    pub result: Pattern,
    pub meaning: Meaning,
}

/// Those of a language, in the order in which they are tried.
pub fn builtins(language: Language) -> impl Iterator<Item = &'static Builtin> {
    if language == Language::Glsl { table::GLSL } else { table::PIXEL_BENDER }.iter().chain(table::COMMON)
}

impl Builtin {
    /// The types of the parameters and of the result, if it can take these arguments.
    pub fn instantiate<'a>(&self, arguments: &[Typed<'a>]) -> Option<(Vec<Ty<'a>>, Ty<'a>)> {
        let generic = || self.parameters.iter().zip(arguments).filter(|(pattern, _)| !matches!(pattern, Is(_)));
        let given = || generic().filter_map(|(_, argument)| argument.ty.data());
        let widest = match arguments.first().map(|first| first.ty) {
            Some(Ty::Image(channels)) => DataType::vector(Scalar::Float, channels),
            _ => given().max_by_key(|ty| ty.components()).unwrap_or(DataType::FLOAT),
        };
        let open = generic().filter(|(pattern, _)| matches!(pattern, Numbers | Unsigned | Values));
        let common = open
            .filter_map(|(_, argument)| Some(argument.ty.data()?.scalar))
            .reduce(|a, b| common_scalar(a, b).unwrap_or(a));
        let len = |index: usize| arguments.get(index).map(|argument| argument.parts.len() as u8);
        let resolve = |pattern: Pattern, found: Ty<'a>| match (pattern, widest.shape) {
            (Is(ty), _) => Some(ty),
            (Image, _) => matches!(found, Ty::Image(_) | Ty::Layered(_)).then_some(found),
            (Matrix, Shape::Matrix(..)) => Some(Ty::Data(widest)),
            (Transposed, Shape::Matrix(columns, rows)) => Some(Ty::matrix(rows, columns)),
            (_, Shape::Matrix(..)) | (Matrix | Transposed, _) => None,
            (AnyLength, _) => found.data().filter(|ty| ty.components() > 1).map(|ty| Ty::Data(ty.of(Scalar::Float))),
            (OuterProduct, _) => Some(Ty::matrix(len(1)?, len(0)?)),
            (Spread(scalar), _) if found.fits(Ty::vector(scalar, 1)) => Some(Ty::vector(scalar, 1)),
            (Vector(scalar) | Spread(scalar), _) => Some(Ty::Data(widest.of(scalar))),
            (Numbers, _) if common == Some(Scalar::Bool) => None,
            (Unsigned, _) if common != Some(Scalar::Uint) => None,
            (Numbers | Unsigned | Values, _) => Some(Ty::Data(widest.of(common?))),
        };
        let parameter = |(&pattern, argument): (&Pattern, &Typed<'a>)| {
            resolve(pattern, argument.ty).filter(|&ty| argument.ty.fits(ty))
        };
        let parameters = self.parameters.iter().zip(arguments).map(parameter).collect::<Option<_>>()?;
        (arguments.len() == self.parameters.len()).then_some((parameters, resolve(self.result, Ty::Void)?))
    }

    pub fn signature(&self, language: Language) -> String {
        let generic = |ty: Ty| language.spell(ty).replace('2', "N");
        let vector = |scalar| generic(Ty::vector(scalar, 2));
        let describe = |pattern: &Pattern| match *pattern {
            Vector(scalar) => vector(scalar),
            Spread(scalar) => format!("{} or {}", vector(scalar), language.spell(Ty::vector(scalar, 1))),
            Numbers => format!("{} or {}", vector(Scalar::Float), vector(Scalar::Int)),
            Unsigned => vector(Scalar::Uint),
            Values => format!("{}, {} or {}", vector(Scalar::Float), vector(Scalar::Int), vector(Scalar::Bool)),
            AnyLength => vector(Scalar::Float),
            Matrix | Transposed | OuterProduct => generic(Ty::matrix(2, 2)),
            Image => "imageN".into(),
            Is(ty) => language.spell(ty),
        };
        format!("`{}({})`", self.name, self.parameters.iter().map(describe).collect::<Vec<_>>().join(", "))
    }
}
