//! The syntax tree. Sequences stay flat, so its depth is bounded by the nesting limit.

use std::rc::Rc;

use pixelbend_ir::Span;
use rustc_hash::FxHashSet;

use crate::types::Ty;

#[derive(Clone, Copy, Debug)]
pub struct Name<'a> {
    pub text: &'a str,
    pub span: Span,
}

/// A type as it is written.
#[derive(Clone)]
pub struct TypeName<'a> {
    pub name: Name<'a>,
    /// Unless it names a struct.
    pub builtin: Option<Ty<'static>>,
    /// Those of an array, from the outermost. An empty `[]` has none.
    pub lengths: Vec<Option<Rc<Expr<'a>>>>,
}

/// The definition of a struct.
pub struct Struct<'a> {
    pub name: Name<'a>,
    pub fields: Vec<Declaration<'a>>,
}

/// A file of GLSL.
#[derive(Default)]
pub struct Unit<'a> {
    pub items: Vec<Item<'a>>,
    /// The names that are given an index other than a literal anywhere.
    pub indexed: FxHashSet<&'a str>,
}

pub enum Item<'a> {
    Struct(Struct<'a>),
    Variable(Role, Declaration<'a>),
    Function(Function<'a>),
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
    /// Also a uniform.
    Parameter,
    Const,
    Dependent,
    Input,
    Output,
    /// Also a shader's global variable.
    Local,
    /// An input of a fragment shader, and an output of a vertex shader.
    Varying,
}

/// One declared name.
pub struct Declaration<'a> {
    pub ty: TypeName<'a>,
    pub name: Name<'a>,
    pub value: Option<Expr<'a>>,
    pub metadata: Vec<Entry<'a>>,
}

pub struct Function<'a> {
    pub result: TypeName<'a>,
    pub name: Name<'a>,
    pub parameters: Vec<Parameter<'a>>,
    /// A prototype has none.
    pub body: Option<Vec<Stmt<'a>>>,
}

pub struct Parameter<'a> {
    pub ty: TypeName<'a>,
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
    Switch(Expr<'a>, Vec<Case<'a>>),
    Struct(Struct<'a>),
    Discard,
    Break(Span),
    Continue(Span),
    Return(Span, Option<Expr<'a>>),
}

/// Labels that follow each other, and the statements after them. `default` is a label with no value.
pub struct Case<'a> {
    pub labels: Vec<Option<Expr<'a>>>,
    pub body: Vec<Stmt<'a>>,
}

pub struct Loop<'a> {
    pub keyword: Span,
    pub start: Vec<Stmt<'a>>,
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
    Uint(u32),
    Bool(bool),
    Text(String),
    Name(&'a str),
    /// `node::parameter`, in a graph.
    Qualified(Box<[Name<'a>; 2]>),
    Call(Name<'a>, Vec<Expr<'a>>),
    /// The constructor of an array.
    Construct(TypeName<'a>, Vec<Expr<'a>>),
    /// `{ … }`, as an initial value.
    List(Vec<Expr<'a>>),
    /// Also the field of a struct.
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

impl TypeName<'_> {
    /// The type, or that of each element, in a language that has no structs.
    pub fn plain(&self) -> Ty<'static> {
        self.builtin.unwrap_or(Ty::Void)
    }
}
