//! The syntax tree. Sequences stay flat, so its depth is bounded by the nesting limit.

use std::fmt;

use pixelbend_ir::{DataType, Span};

#[derive(Clone, Copy, Debug)]
pub struct Name<'a> {
    pub text: &'a str,
    pub span: Span,
}

/// A type of the language.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Ty {
    Data(DataType),
    Region,
    ImageRef,
    /// With its number of channels.
    Image(u8),
    Void,
}

pub struct Kernel<'a> {
    pub name: Name<'a>,
    pub metadata: Vec<Entry<'a>>,
    pub members: Vec<(Role, Declaration<'a>)>,
    pub functions: Vec<Function<'a>>,
}

/// One entry of a metadata block.
pub struct Entry<'a> {
    pub key: Name<'a>,
    pub value: Expr<'a>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Parameter,
    Const,
    Dependent,
    Input,
    Output,
    Local,
}

/// One declared name.
pub struct Declaration<'a> {
    pub ty: Ty,
    pub name: Name<'a>,
    pub array_len: Option<Expr<'a>>,
    pub value: Option<Expr<'a>>,
    pub metadata: Vec<Entry<'a>>,
}

pub struct Function<'a> {
    pub result: Ty,
    pub name: Name<'a>,
    pub parameters: Vec<Parameter<'a>>,
    pub body: Vec<Stmt<'a>>,
}

pub struct Parameter<'a> {
    pub ty: Ty,
    pub name: Name<'a>,
    pub copies_in: bool,
    pub copies_out: bool,
}

pub enum Stmt<'a> {
    Declare(Role, Vec<Declaration<'a>>),
    Evaluate(Expr<'a>),
    Block(Vec<Stmt<'a>>),
    /// The conditions and arms of an `if` and its `else if`s, then the last `else`.
    If(Vec<(Expr<'a>, Vec<Stmt<'a>>)>, Vec<Stmt<'a>>),
    Loop(Box<Loop<'a>>),
    Break(Span),
    Continue(Span),
    Return(Span, Option<Expr<'a>>),
}

pub struct Loop<'a> {
    pub keyword: Span,
    pub start: Option<Stmt<'a>>,
    pub condition: Option<Expr<'a>>,
    /// False for `do`.
    pub tests_first: bool,
    pub step: Option<Expr<'a>>,
    pub body: Vec<Stmt<'a>>,
}

pub struct Expr<'a> {
    pub kind: ExprKind<'a>,
    pub span: Span,
}

pub enum ExprKind<'a> {
    Float(f32),
    Int(i32),
    Bool(bool),
    Text(String),
    Name(&'a str),
    /// `node::parameter`, in a graph.
    Qualified(Box<[Name<'a>; 2]>),
    Call(Name<'a>, Vec<Expr<'a>>),
    Swizzle(Box<Expr<'a>>, Name<'a>),
    Index(Box<[Expr<'a>; 2]>),
    /// `array.length()`
    Length(Box<Expr<'a>>),
    Unary(Name<'a>, Box<Expr<'a>>),
    /// `++` or `--` after its operand.
    Postfix(Name<'a>, Box<Expr<'a>>),
    /// An operand, then operators with their right operands, applied from the left.
    Chain(Box<Expr<'a>>, Vec<(Name<'a>, Expr<'a>)>),
    Assign(Name<'a>, Box<[Expr<'a>; 2]>),
    Choose(Box<[Expr<'a>; 3]>),
    /// Stands for a syntax error that is already reported.
    Broken,
}

impl Ty {
    pub const FLOAT: Self = Self::Data(DataType::FLOAT);
    pub const INT: Self = Self::Data(DataType::INT);
    pub const BOOL: Self = Self::Data(DataType::BOOL);

    /// The names that suggestions are drawn from.
    pub const NAMES: &str = "float float2 float3 float4 int int2 int3 int4 bool bool2 bool3 bool4 pixel1 pixel2 pixel3 \
        pixel4 float2x2 float3x3 float4x4 image1 image2 image3 image4 region imageRef void";

    pub fn named(name: &str) -> Option<Self> {
        match name.as_bytes() {
            b"region" => Some(Self::Region),
            b"imageRef" => Some(Self::ImageRef),
            b"void" => Some(Self::Void),
            &[b'i', b'm', b'a', b'g', b'e', channels @ b'1'..=b'4'] => Some(Self::Image(channels - b'0')),
            _ => DataType::named(name).map(Self::Data),
        }
    }
}

impl fmt::Display for Ty {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Data(ty) => ty.fmt(f),
            Self::Region => f.write_str("region"),
            Self::ImageRef => f.write_str("imageRef"),
            Self::Image(channels) => write!(f, "image{channels}"),
            Self::Void => f.write_str("void"),
        }
    }
}
