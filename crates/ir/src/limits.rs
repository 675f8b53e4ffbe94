//! The bounds on what a program may ask of the compiler.

/// A bound that is checked before the work that it guards.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Limit {
    /// Its name in errors and in the manual.
    pub name: &'static str,
    /// The most that is allowed.
    pub most: usize,
    /// What it counts.
    pub unit: &'static str,
}

/// The size of a source or bytecode file.
pub const SOURCE: Limit = Limit { name: "source", most: 4 << 20, unit: "bytes of source or bytecode" };
/// The length of a name, which is what GLSL ES allows. Every use of a name costs its length.
pub const NAME: Limit = Limit { name: "name", most: 1024, unit: "characters in a name" };
/// The depth of expressions, blocks, calls, macros and XML, which bounds every recursion in the compiler.
pub const NESTING: Limit = Limit { name: "nesting", most: 256, unit: "levels of nesting" };
/// What macros may expand to.
pub const TOKENS: Limit = Limit { name: "tokens", most: 4_000_000, unit: "tokens after macro expansion" };
/// What inlining may expand to.
pub const INSTRUCTIONS: Limit = Limit { name: "instructions", most: 1_000_000, unit: "instructions after inlining" };
/// The scalars in all of a kernel's arrays.
pub const ARRAY_ELEMENTS: Limit = Limit { name: "arrayElements", most: 1_000_000, unit: "array elements" };
/// The nodes of one graph.
pub const NODES: Limit = Limit { name: "nodes", most: 1024, unit: "nodes in a graph" };
/// The inputs of one program, and also its outputs.
pub const IMAGES: Limit = Limit { name: "images", most: 256, unit: "input or output images" };
/// The attributes of one XML element, which the parser compares with each other.
pub const ATTRIBUTES: Limit =
    Limit { name: "attributes", most: 64, unit: "attributes of an element, or namespaces in scope" };
