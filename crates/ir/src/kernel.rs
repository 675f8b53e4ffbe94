//! A compiled kernel: what it shows to its caller, and its functions.

use std::fmt;
use std::sync::Arc;

use crate::{Environment, Function, Halt, Type, Watchdog, evaluate};

/// The layout of a call's uniforms: the words that are the same for every pixel.
///
/// The host fills the slots below. Parameters follow, in the order of their declaration, and then dependents.
pub mod slots {
    /// The width and height of an output pixel.
    pub const OUTPUT_PIXEL_SIZE: u32 = 0;
    /// The four bounds of the whole output, in pixels.
    pub const FRAME: u32 = 2;
    /// In their place, those of the region that `needed` or `changed` is asked about.
    pub const REGION: u32 = 2;
    /// The index of the input that it is asked about.
    pub const REGION_IMAGE: u32 = 6;

    /// The width and height of an input's pixels.
    pub const fn pixel_size(input: u32) -> u32 {
        7 + 6 * input
    }

    /// The four bounds of an input's domain of definition.
    pub const fn domain(input: u32) -> u32 {
        pixel_size(input) + 2
    }

    /// The slots and words that make all pixels one unit square, for a kernel with so many inputs.
    pub fn square_pixels(inputs: usize) -> impl Iterator<Item = (u32, u32)> {
        let sizes = (0..inputs as u32).map(pixel_size).chain([OUTPUT_PIXEL_SIZE]);
        sizes.flat_map(|slot| [slot, slot + 1]).map(|slot| (slot, 1f32.to_bits()))
    }

    /// The first parameter of a kernel with so many inputs.
    pub const fn first_parameter(inputs: usize) -> u32 {
        pixel_size(inputs as u32)
    }
}

/// The type of each component of a [`DataType`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Scalar {
    /// `float`, and `pixel1`.
    Float,
    /// `int`
    Int,
    /// A shader's `uint`, which has the bits of an int.
    Uint,
    /// `bool`. In a uniform it is an int that is true unless zero.
    Bool,
}

/// How the components of a [`DataType`] are arranged.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Shape {
    /// One to four. A scalar is a vector of one.
    Vector(u8),
    /// Two to four columns of two to four rows, column by column.
    Matrix(u8, u8),
}

/// A scalar, vector or matrix type of the language.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct DataType {
    /// What it is made of.
    pub scalar: Scalar,
    /// How many, and how arranged.
    pub shape: Shape,
}

/// The value of one metadata entry.
#[derive(Clone, Debug, PartialEq)]
pub enum MetadataValue {
    /// A string.
    Text(String),
    /// The components of a constant. Bools are 0 and 1.
    Numbers(DataType, Vec<f64>),
}

/// Keys and values, in the order written.
pub type Metadata = Vec<(String, MetadataValue)>;

/// A value that the caller sets.
#[derive(Clone, Debug, PartialEq)]
pub struct Parameter {
    /// Its name.
    pub name: String,
    /// Its type, or that of each element.
    pub ty: DataType,
    /// The number of elements, if it is an array.
    pub array_len: Option<u32>,
    /// `defaultValue` and the rest.
    pub metadata: Metadata,
}

/// An input or output image.
#[derive(Clone, Debug, PartialEq)]
pub struct Port {
    /// Its name.
    pub name: String,
    /// The channels that the program sees: 1 to 4.
    pub channels: u8,
}

/// What a caller needs to know about a program.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Interface {
    /// The program's name.
    pub name: String,
    /// `namespace`, `vendor` and the rest.
    pub metadata: Metadata,
    /// In the order of their slots.
    pub parameters: Vec<Parameter>,
    /// In the order of their indices in [`Expr::Sample`](crate::Expr::Sample).
    pub inputs: Vec<Port>,
    /// In the order of the pixel function's results.
    pub outputs: Vec<Port>,
}

/// One compiled kernel.
#[derive(Clone, Debug, Default)]
pub struct Kernel {
    /// What it shows to its caller. A shader's passes share one, and so do a kernel's rewritten forms.
    pub interface: Arc<Interface>,
    /// How many [`slots`] its functions use.
    pub uniform_count: usize,
    /// Runs once per call, and publishes its arrays as uniforms.
    pub dependents: Function,
    /// Gives red, green, blue and alpha for each output.
    pub pixel: Function,
    /// Gives the four bounds of the input region that an output region is computed from.
    pub needed: Option<Function>,
    /// Gives those of the output region that an input region affects.
    pub changed: Option<Function>,
    /// Gives those of the region that has pixels without any input.
    pub generated: Option<Function>,
}

impl Scalar {
    /// Its type in the IR.
    pub fn ir_type(self) -> Type {
        match self {
            Self::Float => Type::Float,
            Self::Int | Self::Uint => Type::Int,
            Self::Bool => Type::Bool,
        }
    }

    /// The uniform word for a number. Ints and bools are cut toward zero.
    pub fn encode(self, number: f64) -> u32 {
        match self {
            Self::Float => (number as f32).to_bits(),
            Self::Uint => number as u32,
            Self::Int | Self::Bool => (number as i32).cast_unsigned(),
        }
    }

    /// The number that the bits of a value stand for.
    pub fn decode(self, bits: u32) -> f64 {
        match self {
            Self::Float => f32::from_bits(bits).into(),
            Self::Int => bits.cast_signed().into(),
            Self::Uint => bits.into(),
            Self::Bool => (bits & 1).into(),
        }
    }
}

impl DataType {
    /// `float`
    pub const FLOAT: Self = Self::vector(Scalar::Float, 1);
    /// `int`
    pub const INT: Self = Self::vector(Scalar::Int, 1);
    /// `bool`
    pub const BOOL: Self = Self::vector(Scalar::Bool, 1);

    /// A vector, or for a `len` of 1 a scalar.
    pub const fn vector(scalar: Scalar, len: u8) -> Self {
        Self { scalar, shape: Shape::Vector(len) }
    }

    /// A square matrix of floats.
    pub const fn matrix(size: u8) -> Self {
        Self { scalar: Scalar::Float, shape: Shape::Matrix(size, size) }
    }

    /// The type that the language calls `name`.
    pub fn named(name: &str) -> Option<Self> {
        let prefixes =
            [("float", Scalar::Float), ("pixel", Scalar::Float), ("int", Scalar::Int), ("bool", Scalar::Bool)];
        let (prefix, scalar) = prefixes.into_iter().find(|(prefix, _)| name.starts_with(prefix))?;
        match (prefix, &name.as_bytes()[prefix.len()..]) {
            ("pixel", b"1") | ("float" | "int" | "bool", b"") => Some(Self::vector(scalar, 1)),
            (_, &[len @ b'2'..=b'4']) => Some(Self::vector(scalar, len - b'0')),
            ("float", &[columns @ b'2'..=b'4', b'x', rows]) if rows == columns => Some(Self::matrix(rows - b'0')),
            _ => None,
        }
    }

    /// How many scalars it holds.
    pub fn components(self) -> usize {
        match self.shape {
            Shape::Vector(len) => len.into(),
            Shape::Matrix(columns, rows) => (columns * rows).into(),
        }
    }

    /// The same shape of another scalar.
    pub fn of(self, scalar: Scalar) -> Self {
        Self { scalar, ..self }
    }
}

impl fmt::Display for DataType {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self.scalar {
            Scalar::Float => "float",
            Scalar::Int => "int",
            Scalar::Uint => "uint",
            Scalar::Bool => "bool",
        })?;
        match self.shape {
            Shape::Vector(1) => Ok(()),
            Shape::Vector(len) => write!(f, "{len}"),
            Shape::Matrix(columns, rows) => write!(f, "{columns}x{rows}"),
        }
    }
}

impl Parameter {
    /// How many uniform slots it fills.
    pub fn components(&self) -> usize {
        self.ty.components() * self.array_len.unwrap_or(1) as usize
    }

    /// Its `defaultValue`, for every element of an array unless it lists them all, with zeros for whatever that leaves open.
    pub fn default_value(&self) -> Vec<f64> {
        let mut element = match self.metadata.iter().rfind(|(key, _)| key == "defaultValue") {
            Some((_, MetadataValue::Numbers(_, numbers))) => numbers.clone(),
            _ => Vec::new(),
        };
        if element.len() == self.components() {
            return element;
        }
        element.resize(self.ty.components(), 0.0);
        element.repeat(self.array_len.unwrap_or(1) as usize)
    }
}

impl Interface {
    /// The uniform words for the components of all parameters, given end to end.
    pub fn encode_parameters(&self, numbers: &[f64]) -> Vec<u32> {
        let scalars = self.parameters.iter().flat_map(|p| std::iter::repeat_n(p.ty.scalar, p.components()));
        scalars.zip(numbers.iter().chain(std::iter::repeat(&0.0))).map(|(scalar, &n)| scalar.encode(n)).collect()
    }

    /// How many uniform slots the parameters fill.
    pub fn parameter_slots(&self) -> u32 {
        self.parameters.iter().map(|parameter| parameter.components() as u32).sum()
    }

    /// The default components of all parameters, end to end.
    pub fn default_parameters(&self) -> Vec<f64> {
        self.parameters.iter().flat_map(Parameter::default_value).collect()
    }
}

impl Kernel {
    /// The uniforms for these parameter words, with square pixels, empty domains, and dependents still zero.
    pub fn uniforms(&self, parameters: &[u32]) -> Vec<u32> {
        let inputs = self.interface.inputs.len();
        let mut uniforms = vec![0; self.uniform_count];
        slots::square_pixels(inputs).for_each(|(slot, one)| uniforms[slot as usize] = one);
        uniforms[slots::first_parameter(inputs) as usize..][..parameters.len()].copy_from_slice(parameters);
        uniforms
    }

    /// Whether it reads no image.
    pub fn is_generator(&self) -> bool {
        !(0..self.interface.inputs.len()).any(|input| self.pixel.samples(input))
    }

    /// Computes the dependents into their slots.
    pub fn evaluate_dependents(&self, uniforms: &mut [u32], watchdog: &Watchdog) -> Result<(), Halt> {
        evaluate(&self.dependents, &Environment::uniform(uniforms), watchdog)?.publish(&self.dependents, uniforms);
        Ok(())
    }
}
