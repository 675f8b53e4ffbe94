//! Kernels wired together.

use std::sync::Arc;

use crate::{Function, Interface, Kernel};

/// Whatever a front end gives.
#[derive(Clone, Debug)]
pub enum Program {
    /// From a .pbk, .pbj or .pba file.
    Kernel(Arc<Kernel>),
    /// From a .pbg file.
    Graph(Graph),
}

/// Nodes with no cycle among them.
#[derive(Clone, Debug)]
pub struct Graph {
    /// What it shows to its caller.
    pub interface: Interface,
    /// Each comes after all that feed it.
    pub nodes: Vec<Node>,
    /// What feeds each output.
    pub outputs: Vec<Source>,
}

/// One use of a kernel.
#[derive(Clone, Debug)]
pub struct Node {
    /// What it runs.
    pub kernel: Arc<Kernel>,
    /// What feeds each of the kernel's inputs.
    pub inputs: Vec<Source>,
    /// Reads the uniforms of the graph, and publishes parameters into those of the kernel.
    pub parameters: Function,
}

/// Where an image in a graph comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Source {
    /// The caller's image with this index.
    Input(usize),
    /// A node, and one of its outputs.
    Node(usize, usize),
}

impl Program {
    /// What it shows to its caller.
    pub fn interface(&self) -> &Interface {
        match self {
            Self::Kernel(kernel) => &kernel.interface,
            Self::Graph(graph) => &graph.interface,
        }
    }
}
