//! Kernels wired together.

use std::sync::Arc;

use crate::image::Filter;
use crate::{Builder, Function, Interface, Kernel, slots};

/// Whatever a front end gives.
#[derive(Clone, Debug)]
pub enum Program {
    /// From a .pbk, .pbj or .pba file, or a shader.
    Kernel(Arc<Kernel>),
    /// From a .pbg file, or a shader with passes.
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
    /// A shader's buffers. The last inputs hold what each had in the frame before, and are hidden from the caller.
    /// One that persists has the node whose whole domain goes into the next frame.
    pub buffers: Vec<Option<usize>>,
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

    /// [`Graph::buffers`], or none.
    pub fn buffers(&self) -> &[Option<usize>] {
        if let Self::Graph(graph) = self { &graph.buffers } else { &[] }
    }

    /// The kernels to run, each with what feeds it. The outputs of the last are the program's.
    ///
    /// For a graph these are its nodes, and then one more that only gathers its outputs from wherever they are.
    pub fn steps(&self) -> Vec<(Arc<Kernel>, Vec<Source>)> {
        match self {
            Self::Kernel(kernel) => {
                vec![(kernel.clone(), (0..kernel.interface.inputs.len()).map(Source::Input).collect())]
            }
            Self::Graph(graph) => {
                let nodes = graph.nodes.iter().map(|node| (node.kernel.clone(), node.inputs.clone()));
                nodes.chain([(Arc::new(collector(&graph.interface)), graph.outputs.clone())]).collect()
            }
        }
    }
}

/// A kernel that copies each input to an output.
fn collector(graph: &Interface) -> Kernel {
    let mut b = Builder::default();
    let centre = b.pixel_centre();
    let results = (0..graph.outputs.len() as u32).flat_map(|image| b.sample(image, Filter::Nearest, centre)).collect();
    let interface = Interface { inputs: graph.outputs.clone(), outputs: graph.outputs.clone(), ..Interface::default() };
    Kernel {
        interface,
        uniform_count: slots::first_parameter(graph.outputs.len()) as usize,
        pixel: b.finish(results),
        ..Kernel::default()
    }
}
