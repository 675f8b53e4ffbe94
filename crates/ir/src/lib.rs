//! The representation that every front end produces and every back end consumes.
//!
//! Start with [`Function`] for the IR's rules and with [`op`] for what each operation means. Front ends write
//! functions through a [`Builder`]; [`optimise()`] rewrites them without changing a bit of any result; and
//! [`evaluate()`] is the plain reference that the SIMD and WebAssembly back ends are held to.

mod alpha;
mod builder;
pub mod canvas;
mod chain;
mod compose;
mod diagnostic;
mod edge;
mod emitter;
mod evaluate;
mod footprint;
mod function;
mod graph;
pub mod image;
mod kernel;
pub mod lanes;
pub mod limits;
mod maths;
pub mod op;
mod optimise;
mod print;
mod quad;
mod range;
mod row_reads;
pub mod sampling;
pub mod settings;
mod target;
mod validate;
mod varying;
mod watchdog;

pub use builder::{Builder, Variable};
pub use chain::{Link, chain};
pub use diagnostic::{Diagnostic, Severity, Span};
pub use evaluate::{Environment, Evaluation, evaluate};
pub use footprint::Footprint;
pub use function::{Array, Block, Carried, Expr, Function, Merge, Stmt, Table, Type, Value};
pub use graph::{Graph, Node, Program, Role, Source, Step};
pub use kernel::{DataType, Interface, Kernel, Metadata, MetadataValue, Parameter, Port, Scalar, Shape, slots};
pub use op::Op;
pub use optimise::{
    Assumptions, Feed, Part, Reading, align_samples, fuse, optimise, optimise_until, prune, unroll, wrap_edges,
};
pub use quad::resolve_neighbours;
pub use range::Range;
pub use row_reads::{Ramp, RowReads};
pub use target::Target;
pub use validate::{Invalid, validate};
pub use varying::Variance;
pub use watchdog::{Flag, Halt, Interrupt, Watchdog};
