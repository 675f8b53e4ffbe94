//! The types of both languages.

use std::fmt;

use pixelbend_ir::sampling::Layers;
use pixelbend_ir::{DataType, Scalar, Shape, Type};

/// Which of the two source languages.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Language {
    #[default]
    PixelBender,
    Glsl,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Ty<'a> {
    Data(DataType),
    Region,
    ImageRef,
    /// With its number of channels. GLSL's `sampler2D` has four.
    Image(u8),
    /// A `samplerCube` or a `sampler3D`.
    Layered(Layers),
    Void,
    Compound(&'a Compound<'a>),
}

/// A struct or an array of GLSL.
#[derive(Debug)]
pub struct Compound<'a> {
    pub members: Members<'a>,
    /// Its scalars, and how deeply it nests.
    pub size: usize,
    pub depth: usize,
    pub has_image: bool,
}

#[derive(Debug)]
pub enum Members<'a> {
    Array(Ty<'a>, u32),
    /// Two structs are one type only if they have one definition, which `id` stands for.
    Struct {
        name: &'a str,
        id: usize,
        fields: Vec<(&'a str, Ty<'a>)>,
    },
}

impl<'a> Compound<'a> {
    pub fn new(members: Members<'a>) -> Self {
        let (types, count): (Vec<_>, _) = match &members {
            Members::Array(element, len) => (vec![*element], *len as usize),
            Members::Struct { fields, .. } => (fields.iter().map(|field| field.1).collect(), 1),
        };
        let depth = |ty: &Ty| if let Ty::Compound(inner) = ty { inner.depth } else { 0 };
        Self {
            members,
            size: count.saturating_mul(types.iter().map(|ty| ty.size()).sum()),
            depth: 1 + types.iter().map(depth).max().unwrap_or(0),
            has_image: types.iter().any(|ty| ty.has_image()),
        }
    }

    fn identity(&self) -> (Option<Ty<'a>>, usize) {
        match self.members {
            Members::Array(element, len) => (Some(element), len as usize),
            Members::Struct { id, .. } => (None, id),
        }
    }
}

impl PartialEq for Compound<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.identity() == other.identity()
    }
}

impl Eq for Compound<'_> {}

impl std::hash::Hash for Compound<'_> {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        self.identity().hash(state);
    }
}

const GLSL_SCALARS: [(&str, &str, Scalar); 4] = [
    ("float", "vec", Scalar::Float),
    ("int", "ivec", Scalar::Int),
    ("uint", "uvec", Scalar::Uint),
    ("bool", "bvec", Scalar::Bool),
];

impl Language {
    /// The built-in type with this name.
    pub fn type_named(self, name: &str) -> Option<Ty<'static>> {
        match (self, name.as_bytes()) {
            (_, b"void") => Some(Ty::Void),
            (Self::PixelBender, b"region") => Some(Ty::Region),
            (Self::PixelBender, b"imageRef") => Some(Ty::ImageRef),
            (Self::PixelBender, &[b'i', b'm', b'a', b'g', b'e', channels @ b'1'..=b'4']) => {
                Some(Ty::Image(channels - b'0'))
            }
            (Self::PixelBender, _) => DataType::named(name).map(Ty::Data),
            (_, b"sampler2D") => Some(Ty::Image(4)),
            (_, b"samplerCube") => Some(Ty::Layered(Layers::Cube)),
            (_, b"sampler3D") => Some(Ty::Layered(Layers::Volume)),
            (_, &[b'm', b'a', b't', size @ b'2'..=b'4']) => Some(Ty::Data(DataType::matrix(size - b'0'))),
            (_, &[b'm', b'a', b't', columns @ b'2'..=b'4', b'x', rows @ b'2'..=b'4']) => {
                Some(Ty::matrix(columns - b'0', rows - b'0'))
            }
            _ => GLSL_SCALARS.into_iter().find_map(|(single, vector, scalar)| {
                match name.strip_prefix(vector).map(str::as_bytes) {
                    Some(&[len @ b'2'..=b'4']) => Some(Ty::vector(scalar, len - b'0')),
                    _ => (name == single).then_some(Ty::vector(scalar, 1)),
                }
            }),
        }
    }

    /// The names that suggestions are drawn from.
    pub fn type_names<'a>(self) -> impl Iterator<Item = &'a str> {
        match self {
            Self::PixelBender => {
                "float float2 float3 float4 int int2 int3 int4 bool bool2 bool3 bool4 pixel1 pixel2 pixel3 \
                pixel4 float2x2 float3x3 float4x4 image1 image2 image3 image4 region imageRef void"
            }
            Self::Glsl => {
                "float vec2 vec3 vec4 int ivec2 ivec3 ivec4 uint uvec2 uvec3 uvec4 bool bvec2 bvec3 bvec4 mat2 mat3 \
                mat4 sampler2D samplerCube sampler3D void"
            }
        }
        .split_whitespace()
    }

    /// A type as this language writes it.
    pub fn spell(self, ty: Ty) -> String {
        match ty {
            _ if self == Self::PixelBender => ty.to_string(),
            Ty::Data(DataType { shape: Shape::Matrix(columns, rows), .. }) if columns == rows => format!("mat{rows}"),
            Ty::Data(DataType { shape: Shape::Matrix(columns, rows), .. }) => format!("mat{columns}x{rows}"),
            Ty::Data(DataType { scalar, shape: Shape::Vector(len @ 2..) }) => {
                GLSL_SCALARS.iter().filter(|names| names.2 == scalar).map(|names| format!("{}{len}", names.1)).collect()
            }
            Ty::Image(_) => "sampler2D".into(),
            _ => ty.to_string(),
        }
    }
}

impl<'a> Ty<'a> {
    pub const FLOAT: Self = Self::Data(DataType::FLOAT);
    pub const INT: Self = Self::Data(DataType::INT);
    pub const UINT: Self = Self::vector(Scalar::Uint, 1);
    pub const BOOL: Self = Self::Data(DataType::BOOL);

    pub const fn vector(scalar: Scalar, len: u8) -> Self {
        Self::Data(DataType::vector(scalar, len))
    }

    pub const fn matrix(columns: u8, rows: u8) -> Self {
        Self::Data(DataType { scalar: Scalar::Float, shape: Shape::Matrix(columns, rows) })
    }

    pub fn data(self) -> Option<DataType> {
        if let Self::Data(ty) = self { Some(ty) } else { None }
    }

    /// Its element and its length, if it is an array.
    pub fn array(self) -> Option<(Self, u32)> {
        if let Self::Compound(&Compound { members: Members::Array(element, len), .. }) = self {
            Some((element, len))
        } else {
            None
        }
    }

    /// What an index picks from an array, a matrix or a vector, and from how many.
    pub fn indexed(self) -> Option<(Self, u32)> {
        match self {
            Self::Data(DataType { scalar, shape: Shape::Vector(len @ 2..) }) => {
                Some((Self::vector(scalar, 1), len.into()))
            }
            Self::Data(DataType { scalar, shape: Shape::Matrix(columns, rows) }) => {
                Some((Self::vector(scalar, rows), columns.into()))
            }
            _ => self.array(),
        }
    }

    /// Those of a struct, and else none.
    pub fn fields(self) -> &'a [(&'a str, Self)] {
        if let Self::Compound(Compound { members: Members::Struct { fields, .. }, .. }) = self { fields } else { &[] }
    }

    pub fn has_image(self) -> bool {
        matches!(self, Self::Image(_) | Self::Layered(_) | Self::Compound(Compound { has_image: true, .. }))
    }

    /// How many scalars it holds. An image is its index, and a region its four bounds.
    pub fn size(self) -> usize {
        match self {
            Self::Data(ty) => ty.components(),
            Self::Region => 4,
            Self::ImageRef | Self::Image(_) | Self::Layered(_) => 1,
            Self::Void => 0,
            Self::Compound(compound) => compound.size,
        }
    }

    /// The types of its scalars.
    pub fn parts(self) -> std::vec::IntoIter<Type> {
        match (self, self.array()) {
            (_, Some((element, len))) => element.parts().as_slice().repeat(len as usize),
            (Self::Compound(_), _) => self.fields().iter().flat_map(|field| field.1.parts()).collect(),
            (Self::Data(ty), _) => vec![ty.scalar.ir_type(); ty.components()],
            _ => vec![if self == Self::Region { Type::Float } else { Type::Int }; self.size()],
        }
        .into_iter()
    }

    /// Whether a value of this type may stand where `wanted` belongs.
    pub fn fits(self, wanted: Self) -> bool {
        match (self, wanted) {
            (Self::Data(from), Self::Data(to)) => {
                from.shape == to.shape && common_scalar(from.scalar, to.scalar) == Some(to.scalar)
            }
            (Self::Image(_), Self::ImageRef) => true,
            _ => self == wanted,
        }
    }
}

/// What two scalars are converted to where they meet: an int gives way to a uint, and either to a float.
pub fn common_scalar(a: Scalar, b: Scalar) -> Option<Scalar> {
    match (a, b) {
        _ if a == b => Some(a),
        (Scalar::Bool, _) | (_, Scalar::Bool) => None,
        (Scalar::Float, _) | (_, Scalar::Float) => Some(Scalar::Float),
        _ => Some(Scalar::Uint),
    }
}

impl fmt::Display for Ty<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Data(ty) => ty.fmt(f),
            Self::Region => f.write_str("region"),
            Self::ImageRef => f.write_str("imageRef"),
            Self::Image(channels) => write!(f, "image{channels}"),
            Self::Layered(Layers::Cube) => f.write_str("samplerCube"),
            Self::Layered(_) => f.write_str("sampler3D"),
            Self::Void => f.write_str("void"),
            Self::Compound(compound) => match compound.members {
                Members::Array(element, len) => write!(f, "{}[{len}]", Language::Glsl.spell(element)),
                Members::Struct { name, .. } => f.write_str(name),
            },
        }
    }
}
